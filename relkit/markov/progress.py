"""A progress bar that appears only when a solver is slow."""

from typing import Any


def bar(description: str, unit: str, total: float | None = None) -> Any:
    from tqdm import tqdm

    return tqdm(desc=description, unit=f" {unit}", total=total, delay=20, leave=False)
