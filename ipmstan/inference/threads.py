"""Keeping NumPy's and SciPy's linear algebra to one thread, as suits our small matrices."""

import functools
from contextlib import AbstractContextManager
from typing import Any


def one_blas_thread() -> AbstractContextManager[Any]:
    """Idle threads of the linear algebra spin, which can make a fit several times slower."""
    limit: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limit


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401 (it brings a library of its own, which must be found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
