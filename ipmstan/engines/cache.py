"""Where compiled programs are kept between runs."""

import os
import sys
from pathlib import Path


def cache_folder() -> Path:
    """The user's own cache folder, or the one in IPMSTAN_CACHE. It may not exist yet."""
    if chosen := os.environ.get("IPMSTAN_CACHE"):
        return Path(chosen).expanduser().absolute()
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "ipmstan"
    if sys.platform == "win32":
        system = Path(os.environ.get("LOCALAPPDATA", ""))
        return (system if system.is_absolute() else Path.home() / "AppData" / "Local") / "ipmstan"
    system = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (system if system.is_absolute() else Path.home() / ".cache") / "ipmstan"
