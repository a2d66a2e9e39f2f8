"""The versions of what a result can depend on."""

import functools
import platform
from importlib import metadata

PACKAGES = ("relkit-compendium", "numpy", "scipy", "pandas", "numba", "sympy", "statsmodels", "matplotlib", "papermill")


@functools.cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in PACKAGES}
