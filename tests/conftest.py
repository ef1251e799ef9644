import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED_STUDIES = Path(__file__).resolve().parents[2] / "shared" / "studies"


@pytest.fixture(scope="session")
def shared():
    """The folder of real studies, which are other people's data and not part of the project."""
    if not SHARED_STUDIES.is_dir():
        reason = "the real studies are not in ../shared/studies"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED_STUDIES
