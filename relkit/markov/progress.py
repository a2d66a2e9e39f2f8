"""A progress bar that appears only when a solver is slow."""

from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

_DELAY = 20  # seconds


def bar(description: str, unit: str, items: Iterable[Any] | None = None) -> Any:
    return tqdm(items, desc=description, unit=f" {unit}", delay=_DELAY, leave=False)
