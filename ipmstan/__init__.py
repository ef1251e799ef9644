"""Integrated population models on Stan.

Names are imported when first used, so that the command line starts quickly.
"""

import importlib
from typing import Any

from ipmstan.version import __version__

_HOMES = {
    "ipmstan.data.covariates": ["Covariates"],
    "ipmstan.data.datasets": [
        *("Closed", "Counts", "Productivity", "Recaptures", "Recoveries", "Summary")
    ],
    "ipmstan.errors": ["ConvergenceError", "InputError", "Notice"],
    "ipmstan.checks.compare": ["compare"],
    "ipmstan.export.output": ["read_cmdstan"],
    "ipmstan.inference.fit": ["Fit"],
    "ipmstan.inference.posterior": ["Posterior"],
    "ipmstan.examples.catalogue": ["example"],
    "ipmstan.saved.files": ["load"],
    "ipmstan.study.study": ["Study"],
    "ipmstan.study.study_file": ["read_study"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = ["__version__", *sorted(_HOME_OF)]


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'ipmstan' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
