"""Methods whose code lives in a later layer, and is imported only when they are used."""

import importlib
import types
from collections.abc import Callable
from typing import Any


class LazyMethod:
    """Binds a function whose first argument is the object, keeping its signature and its help."""

    def __init__(self, module: str, function: str) -> None:
        self._module, self._function = module, function

    def __get__(self, instance: object, owner: type | None = None) -> Callable[..., Any]:
        function: Callable[..., Any] = getattr(
            importlib.import_module(self._module), self._function
        )
        return function if instance is None else types.MethodType(function, instance)
