"""Running a notebook at many points, and collecting what it records."""

import itertools
import tempfile
import warnings
from collections.abc import Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from relkit import checks, progress
from relkit.compendium import bundled
from relkit.compendium.kernels.parameters import parameters_of, read_notebook
from relkit.compendium.kernels.runner import cleared
from relkit.compendium.sweeps.folder import Folder, Outcome
from relkit.compendium.sweeps.inputs import keys_of, local_modules
from relkit.compendium.sweeps.points import Point, Table, make_points
from relkit.compendium.sweeps.workers import Pool, cluster, local


def sweep(
    notebook: str | PathLike[str],
    grid: Mapping[str, Any] | None = None,
    *,
    points: Table | None = None,
    parameters: Mapping[str, Any] | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run a notebook at every point. Gives a row per point: parameters, results, `status`, `error` and `notebook`.

    notebook:   a path, or the name of one of the compendium's, such as "01_standby_msd"
    grid:       the values of each name, as a list or as text such as "log:1e-3:1:4"; every combination is run
    points:     a table with a row per point: a file, a DataFrame or a list of dicts
    parameters: values for every point. `figures` is False unless it is set
    out:        the folder for results.csv and the executed notebooks. Points already done there are not run again
    workers:    how many points run at once; by default, one for each core
    timeout:    the seconds allowed to each point
    scheduler:  the address of a dask.distributed scheduler to run them on

    A point that fails is a row with status "failed", not an exception.
    """
    workers = None if workers is None else checks.workers(workers)
    timeout = None if timeout is None else checks.positive("timeout", timeout)
    path = _find(notebook)
    source = cleared(read_notebook(path))
    known = parameters_of(source, path.name)
    given = make_points(known, points, grid or {}, parameters or {})
    defaults = {name: parameter.default for name, parameter in known.items()}
    switch = {"figures": False} if "figures" in known and known["figures"].kind == "bool" else {}
    seed = {"seed": defaults["seed"]} if "seed" in defaults and "seed" not in given[0] else {}
    injected = [switch | point for point in given]
    keys = keys_of([defaults | point for point in injected], local_modules(source, path.parent))
    shown = [point | seed for point in given]

    with ExitStack() as stack:
        job = source, path.parent, timeout, workers
        pool = stack.enter_context(cluster(*job, scheduler) if scheduler else local(*job))
        place = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        folder = Folder(place, path.name, source, defaults)
        before = folder.tabulate(keys, shown)
        missing = {key: point for key, point, error in zip(keys, injected, before.error, strict=True) if error}
        total = len(set(keys))
        try:
            with progress.bar("sweep", logged=True, total=total, initial=total - len(missing), unit="point") as bar:
                _run(pool, missing, folder, bar)
        finally:
            table = folder.tabulate(keys, shown)
    if len(folder.versions) > 1:
        warnings.warn("these points ran on different versions of Python or its libraries; see sweep.json", stacklevel=2)
    return table.drop(columns="notebook") if out is None else table


def _find(notebook: str | PathLike[str]) -> Path:
    path = Path(notebook)
    if path.is_file():
        return path.resolve()
    shipped = {each.stem: each for each in sorted(bundled.NOTEBOOKS.glob("*.ipynb"))}
    name = str(notebook).removesuffix(".ipynb")
    if name not in shipped:
        raise ValueError(f"{path} is not a file; " + checks.unknown("notebook", name, shipped))
    return shipped[name]


def _run(pool: Pool, missing: dict[str, Point], folder: Folder, bar: tqdm) -> None:
    """Save each point as it ends. Only a few are under way at once, so memory does not grow with their number."""
    waiting = iter(missing)
    running: dict[Future[tuple[Outcome, str]], str] = {}
    left, failures = len(missing), 0
    while left:
        for key in itertools.islice(waiting, max(0, pool.room() - len(running))):
            running[pool.submit(missing[key])] = key
        # With no timeout, the wait would be deaf to Ctrl-C on Windows, and to new workers.
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            key = running.pop(future)
            try:
                outcome, executed = future.result()
            except CancelledError:
                outcome, executed = Outcome("the scheduler dropped it, or was lost"), ""
            except Exception as error:  # such as a point that kills every dask worker it is given to
                outcome, executed = Outcome(f"{type(error).__name__}: {error}"), ""
            folder.save(key, missing[key], outcome, executed)
            if outcome.error:
                failures += 1
                bar.set_postfix(failed=failures, refresh=False)
            bar.update()
            left -= 1
