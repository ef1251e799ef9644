import functools

import pytest

import ipmstan


@pytest.fixture(scope="session")
def study_of(shared):
    return functools.cache(lambda name: ipmstan.read_study(shared / name / "study.toml"))
