"""How the simulator is compiled: a few cached kernels, built from many small functions that allocate nothing."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Without its runtime (_nrt), numba counts no references to arrays, which would cost more than the events themselves.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))))
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}  # for functions that only compiled code calls

compiled: Any = numba.njit(forceinline=False, **_INNER)
# Copied into its callers, for speed.
inlined: Any = numba.njit(forceinline=True, **_INNER)
# Pasted into its one caller before LLVM sees it, which saves optimizing the whole event loop once more for each layer.
merged: Any = numba.njit(inline="always", **_INNER)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function for Python to call. It is cached on disk, and releases the GIL so that threads use all cores.

    numba renews a cached function only when its own file changes, not when a function that it calls does. The cache is
    filed under the function's name, so the name is given a digest of the whole folder.
    """
    function.__qualname__ += "_" + _SOURCES.hexdigest()[:8]
    return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
