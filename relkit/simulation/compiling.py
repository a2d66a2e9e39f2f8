"""How the simulator is compiled: a few cached kernels, built from many small functions that allocate nothing."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

from relkit.caching import cached

# Without its runtime (_nrt), numba counts no references to arrays, which would cost more than the events themselves.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))))
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}  # for functions that only compiled code calls
_LINKED: list[Any] = []  # keeps their machine code in memory


def _kept(function: Callable[..., Any], **options: Any) -> Any:
    """numba renews a cached function only when its own file changes, not when a function that it calls does. The cache
    is filed under the function's name, so the name is given a digest of the whole folder."""
    function.__qualname__ += "_" + _SOURCES.hexdigest()[:8]
    return cached(function, **options)


# For Python to call. It is cached on disk, and releases the GIL so that threads use all cores.
kernel: Any = partial(_kept, nogil=True, **_OPTIONS)
compiled: Any = numba.njit(forceinline=False, **_INNER)
# Copied into its callers, for speed.
inlined: Any = numba.njit(forceinline=True, **_INNER)
# Those two, cached on disk, so that a kernel does not compile again what one in another process has.
shared: Any = partial(_kept, forceinline=False, **_INNER)
shared_inlined: Any = partial(_kept, forceinline=True, **_INNER)
# Pasted into its callers before LLVM sees it, which saves compiling it on its own: for one line, or for one caller.
merged: Any = numba.njit(inline="always", **_INNER)


def apart(*arguments: Any) -> Any:
    """Compile a procedure now, for arguments of these dtypes, and have its callers reach it by name.

    numba otherwise optimizes a function once more within each function that calls it, however indirectly.
    """
    signature = numba.void(*map(numba.from_dtype, arguments))

    def link(function: Callable[..., None]) -> Any:
        name = f"relkit{function.__name__}"
        code = _kept(function, compiler=partial(numba.cfunc, signature), _nrt=False, error_model="numpy")
        llvmlite.binding.add_symbol(name, code.address)
        _LINKED.append(code)
        return numba.types.ExternalFunction(name, signature)

    return link
