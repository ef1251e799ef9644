import itertools

import pytest

from ipmstan.data.records import dataset_record


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """Save text or bytes as a new file, and give its path."""
    root, numbers = tmp_path_factory.mktemp("data"), itertools.count()

    def save(content, name="data.csv"):
        path = root / f"{next(numbers)}-{name}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def content():
    """What a data set holds, apart from where it came from."""
    return lambda dataset: dataset_record(dataset.replace(name="", source=""))
