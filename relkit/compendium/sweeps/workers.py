"""Where a sweep's points run: in kernels on this machine, or on the workers of a dask scheduler."""

import tempfile
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from relkit import checks
from relkit.compendium.kernels import records
from relkit.compendium.kernels.runner import Run, Runner
from relkit.compendium.sweeps.folder import Outcome
from relkit.compendium.sweeps.inputs import local_modules, named_files
from relkit.compendium.sweeps.points import Point
from relkit.compendium.versions import versions

MAX_SENT_BYTES = 20_000_000
CONNECT_SECONDS = 10

# On a dask worker: the runner of each sweep that is using it.
_runners: dict[str, Runner] = {}


@dataclass(frozen=True)
class Pool:
    """`submit` gives the future of a point's outcome and executed notebook; `room` is how many to have under way."""

    submit: Callable[[Point], Future[tuple[Outcome, str]]]
    room: Callable[[], int]


@contextmanager
def local(notebook: NotebookNode, home: Path, timeout: float | None, workers: int | None) -> Iterator[Pool]:
    """The threads only wait: the work is done in the kernels, which are processes."""
    count, folder = checks.workers(workers), Path.cwd()
    with ThreadPoolExecutor(count) as threads, Runner() as runner:

        def run(point: Point) -> tuple[Outcome, str]:
            return _packed(runner.run(notebook, folder, point, timeout, home))

        yield Pool(lambda point: threads.submit(run, point), lambda: count)


@contextmanager
def cluster(
    notebook: NotebookNode, home: Path, timeout: float | None, workers: int | None, scheduler: str
) -> Iterator[Pool]:
    """The notebook, its modules and its input files go out with each point, and the results come back with it."""
    sweep = uuid.uuid4().hex
    modules = {name: path.read_bytes() for name, path in local_modules(notebook, home).items()}
    with _connect(scheduler) as client:
        executor = client.get_executor(pure=False)

        def submit(point: Point) -> Future[tuple[Outcome, str]]:
            small = {name: path for name, path in named_files(point).items() if path.stat().st_size <= MAX_SENT_BYTES}
            outside = [name for name, path in small.items() if path.anchor or ".." in path.parts]
            moved = {name: f"inputs/{name}/{small[name].name}" for name in outside}
            files = modules | {moved.get(name, path.as_posix()): path.read_bytes() for name, path in small.items()}
            return executor.submit(_Task(sweep, notebook, point | moved, files, timeout))

        def room() -> int:
            if client.status != "running":
                raise ConnectionError(f"lost the scheduler at {scheduler}; the same command will do what is missing")
            # A backlog keeps every thread busy, and makes an adaptive cluster grow.
            return workers or 2 * sum(client.nthreads().values()) + 8

        try:
            yield Pool(submit, room)
        finally:
            with suppress(OSError, RuntimeError):  # with the scheduler gone, the workers stop by themselves
                executor.shutdown(wait=False)
                if client.status == "running":
                    client.run(_release, sweep, on_error="ignore")


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a scheduler needs dask.distributed: install relkit with its extra `cluster`") from None
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no dask scheduler answers at {scheduler!r}: {error}") from error


@dataclass(frozen=True)
class _Task:
    """One point, on a dask worker. It is one object so that dask does not look for its own keys in the values."""

    sweep: str
    notebook: NotebookNode
    point: Point
    files: dict[str, bytes]
    timeout: float | None

    def __call__(self) -> tuple[Outcome, str]:
        runner = _runners.setdefault(self.sweep, Runner())
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            for name, content in self.files.items():
                Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
                Path(scratch, name).write_bytes(content)
            run = runner.run(self.notebook, Path(scratch), self.point, self.timeout, cancelled=_unwanted())
        if run.error == "interrupted":
            _release(self.sweep)
        return _packed(run)


def _unwanted() -> Callable[[], bool]:
    """A test of whether the running task has been given up, as it is when its client or the scheduler is killed."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return lambda: task.state in ("cancelled", "released", "forgotten") or worker.status.name.startswith("clos")


def _release(sweep: str) -> None:
    if runner := _runners.pop(sweep, None):
        runner.close()


def _packed(run: Run) -> tuple[Outcome, str]:
    """A failed point gives no results, since those recorded before the error may be what caused it."""
    recorded = [] if run.error else [results for _, results in records.published("results", run.notebook)]
    results = {name: value for each in recorded for name, value in each.items()}
    return Outcome(run.error, results, versions()), nbformat.v4.writes(run.notebook)
