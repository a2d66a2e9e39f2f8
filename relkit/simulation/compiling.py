"""How the simulator is compiled: a few cached kernels, built from many small functions that allocate nothing."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Without its runtime (_nrt), numba counts no references to arrays, which would cost more than the events themselves.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))

# These can be called from compiled code only. LLVM copies an inlined function into its callers, for speed. A merged one
# is pasted into its one caller before LLVM sees it, which saves optimizing the whole event loop once more for each layer.
compiled: Any = numba.njit(forceinline=False, no_cpython_wrapper=True, **_OPTIONS)
inlined: Any = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
merged: Any = numba.njit(inline="always", no_cpython_wrapper=True, **_OPTIONS)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function for Python to call. It is cached on disk, and releases the GIL so that threads use all cores.

    numba renews a cached function only when its own file changes, not when a function that it calls does. The cache is
    filed under the function's name, so the name is given a digest of the whole folder.
    """
    function.__qualname__ += "_" + _SOURCES.hexdigest()[:8]
    return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
