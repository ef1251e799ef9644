import builtins

import numpy as np
import pytest

import ipmstan
from ipmstan.cli import main
from ipmstan.examples import catalogue
from ipmstan.examples.designs import DESIGNS
from ipmstan.examples.remake import data_files


@pytest.mark.parametrize("name", catalogue.NAMES)
def test_an_example_fits_cleanly_and_finds_its_truth(name):
    study = ipmstan.example(name)
    fit = study.fit()
    assert "simulated" in study.title
    assert fit.converged
    assert not fit.warnings
    table = fit.coefficients
    truth = np.array([DESIGNS[name].truth[each] for each in table.index])
    assert (np.abs(table["estimate"] - truth) < 4 * table["se"]).all()


@pytest.mark.parametrize("name", catalogue.NAMES)
def test_the_shipped_files_come_from_the_seed(name):
    shipped = {path.name: path.read_text() for path in (catalogue.STUDIES / name).iterdir()}
    del shipped["study.toml"]
    assert data_files(name) == shipped


def test_the_command_fills_a_new_or_an_empty_folder(tmp_path, capsys):
    (tmp_path / "empty").mkdir()
    for folder in (tmp_path / "new" / "deeper", tmp_path / "empty"):
        assert main(["example", "dipper", str(folder)]) == 0
        assert ipmstan.read_study(folder / "study.toml").recaptures
        assert "simulated" in capsys.readouterr().out


def test_nothing_is_overwritten(tmp_path, capsys):
    (tmp_path / "study.toml").write_text("mine")
    for target in (tmp_path, tmp_path / "study.toml"):
        assert main(["example", "owl", str(target)]) == 2
        assert "already exists" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("folder", ["", "new"])
def test_a_full_disk_leaves_nothing(tmp_path, monkeypatch, folder):
    def failing_open(path, mode):
        if path.name == "study.toml":
            raise OSError(28, "No space left on device")
        return builtins.open(path, mode)

    monkeypatch.setattr(catalogue, "open", failing_open, raising=False)
    with pytest.raises(ipmstan.InputError, match="No space"):
        catalogue.copy_example("owl", tmp_path / folder)
    assert not list(tmp_path.iterdir())


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ipmstan.InputError, match=r"Did you mean 'lapwing'\?"):
        ipmstan.example("lapwings")
