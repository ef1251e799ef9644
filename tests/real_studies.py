"""The real studies, and the fits of them that an independent implementation made."""

import json
import tomllib
from pathlib import Path

from ipmstan.study.study_file import study_from_document

_EXPECTED = Path(__file__).resolve().parents[2] / "shared" / "studies" / "expected.json"
# Without the file there is one case, which the `shared` fixture then skips or fails.
ENTRIES = json.loads(_EXPECTED.read_text()) if _EXPECTED.exists() else [{"name": "missing"}]


def real_study(shared, name, **changes):
    path = shared / name / "study.toml"
    return study_from_document(tomllib.loads(path.read_text(encoding="utf-8")) | changes, path)
