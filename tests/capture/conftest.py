import pytest

import ipmstan


@pytest.fixture(scope="session")
def dipper(shared):
    study = ipmstan.read_study(shared / "dipper" / "study.toml")
    return study.replace(rates=["logit(phi) ~ 1", "logit(p) ~ 1"])


@pytest.fixture(scope="session")
def rabbits(shared):
    return ipmstan.read_study(shared / "rabbits" / "study.toml")


@pytest.fixture
def study_file(tmp_path):
    """Writes a study file of one data set, and reads it."""

    def written(kind, data, rates, keys, top="", name="animals.inp"):
        (tmp_path / name).write_text(data)
        text = f'rates = {rates!r}\n{top}\n[[{kind}]]\nfile = "{name}"\n{keys}\n'
        (tmp_path / "study.toml").write_text(text)
        return ipmstan.read_study(tmp_path / "study.toml")

    return written
