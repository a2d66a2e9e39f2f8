"""Compiling with numba, with the result kept on disk wherever that is possible."""

from collections.abc import Callable
from typing import Any

import numba


def cached(function: Callable[..., Any], compiler: Any = numba.njit, **options: Any) -> Any:
    """`numba.njit(cache=True)`, which also works where nothing can be written: each process then compiles afresh.

    numba tries NUMBA_CACHE_DIR, the function's own folder and the user's cache, and raises an error if all are
    read-only. The shared temporary folder is no way out, since a cache holds code that would be run.
    """
    try:
        return compiler(cache=True, **options)(function)
    except RuntimeError:
        return compiler(**options)(function)
