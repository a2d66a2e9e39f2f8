"""The command line. Each command imports what it needs, so that `relkit --help` answers at once."""

import argparse
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

MAX_FAILURES_SHOWN = 5
SWEEP_EXAMPLE = """example:
  relkit sweep 01_standby_msd -g repair_rate=0,0.1,1 -g primary_failure_rate=log:1e-3:0.1:5 -p dt=0.1 --out standby

Run the same command again to do only the points that are missing, failed or out of date."""


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 some points or submissions need a look, 2 refused or unfinished, 130 interrupted."""
    arguments = _parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a Windows code page has no Greek letters
    # jsonschema spends two seconds importing this optional checker of web addresses, which notebooks never use.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    try:
        return arguments.command(arguments)
    except (ValueError, OSError) as error:
        print(f"relkit: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("relkit: interrupted. Run the same command again to finish.", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("relkit", description="Reproduce three papers on repairable systems.")
    parser.add_argument("--version", action="version", version=metadata.version("relkit-compendium"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str, example: str | None = None) -> argparse.ArgumentParser:
        layout = argparse.RawDescriptionHelpFormatter
        return commands.add_parser(
            name, help=summary, description=summary, epilog=example, formatter_class=layout, allow_abbrev=False
        )

    reproduce = command("reproduce", "run the papers' notebooks; write the verdicts, figures and a report")
    reproduce.add_argument("--out", type=Path, default="report", metavar="DIR", help="default: %(default)s")
    reproduce.set_defaults(command=_reproduce)

    sweep = command("sweep", "run a notebook at many parameter values; write results.csv", SWEEP_EXAMPLE)
    _add_sweep_arguments(sweep)
    sweep.set_defaults(command=_sweep)

    init = command("init", "copy the notebooks and data to work on; overwrites nothing")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.set_defaults(command=_init)

    labs = command("labs", "make an nbgrader course with each student's copy of the labs; overwrites nothing")
    labs.add_argument("folder", type=Path, metavar="DIR")
    labs.add_argument("--students", type=Path, required=True, metavar="FILE", help="a table with a column 'student'")
    labs.set_defaults(command=_labs)

    mark = command("mark", "mark what a class has handed in, and name the submissions that need a look")
    mark.add_argument("folder", type=Path, metavar="DIR", help="the course, with the work in DIR/submitted")
    mark.set_defaults(command=_mark)
    return parser


def _add_sweep_arguments(sweep: argparse.ArgumentParser) -> None:
    add = sweep.add_argument
    add("notebook", metavar="NOTEBOOK", help="a path, or a name such as 01_standby_msd; your own copy comes first")
    ranges = "a,b,c or lin:FIRST:LAST:COUNT or log:FIRST:LAST:COUNT; every combination is run"
    add("-g", "--grid", action="append", default=[], metavar="NAME=VALUES", help=ranges)
    add("-p", "--parameter", action="append", default=[], metavar="NAME=VALUE", help="a value for every point")
    add("--points", type=Path, metavar="FILE", help="a table with a row per point: CSV, TSV, xlsx or .sav")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for results.csv and the notebooks")
    add("--workers", type=int, metavar="N", help="points at once (default: one for each core)")
    add("--timeout", type=float, metavar="SECONDS", help="for each point (default: no limit)")
    add("--scheduler", metavar="ADDRESS", help="run on this dask.distributed scheduler")


def _reproduce(arguments: argparse.Namespace) -> int:
    from relkit.compendium.ledger import paper as ledger
    from relkit.compendium.ledger.reproduce import reproduce, verdict_lines

    claims = reproduce(arguments.out)
    print(*verdict_lines(claims), "", *ledger.summary(claims), sep="\n")
    print(f"\nThe report, with the evidence for each verdict: {arguments.out / 'index.html'}")
    return 0


def _sweep(arguments: argparse.Namespace) -> int:
    from relkit.compendium.sweeps.folder import SPARE_TABLE, TABLE
    from relkit.compendium.sweeps.sweep import find, sweep

    notebook = find(arguments.notebook)
    print(f"Sweeping {notebook}", flush=True)
    table = sweep(
        notebook,
        _pairs(arguments.grid),
        points=arguments.points,
        parameters=_pairs(arguments.parameter),
        out=arguments.out,
        workers=arguments.workers,
        timeout=arguments.timeout,
        scheduler=arguments.scheduler,
    )
    errors = table["error"][table["status"] == "failed"]
    for row, error in errors.head(MAX_FAILURES_SHOWN).items():
        print(f"point {row + 1} failed: {' '.join(error.split())[:300]}", file=sys.stderr)
    name = SPARE_TABLE if (arguments.out / SPARE_TABLE).exists() else TABLE
    print(f"{len(table) - len(errors)} ok, {len(errors)} failed: {arguments.out / name}")
    return 1 if len(errors) else 0


def _init(arguments: argparse.Namespace) -> int:
    from relkit.compendium.delivery import init

    copied, kept = init(arguments.folder)
    left = f", and left alone {len(kept)} that were there already" if kept else ""
    print(f"Copied {len(copied)} files to {arguments.folder}{left}.")
    print(f'To start: jupyter lab "{arguments.folder / "notebooks" / "00_index.ipynb"}"')
    return 0


def _labs(arguments: argparse.Namespace) -> int:
    from relkit.compendium.course.handout import make_course, read_roster

    made = make_course(arguments.folder, read_roster(arguments.students))
    print(f"Made {made} handouts. Give each student their own folder from {arguments.folder / 'handouts'}.")
    return 0


def _mark(arguments: argparse.Namespace) -> int:
    from relkit.compendium.course.marking import mark

    marked, remarks = mark(arguments.folder)
    print(f"Submissions marked: {marked}. `nbgrader export`, in {arguments.folder}, writes the marks to grades.csv.")
    if remarks:
        print("These need a look:", *remarks, sep="\n  ")
    return 1 if remarks else 0


def _pairs(texts: list[str]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise ValueError(f"write a parameter as NAME=VALUE; got {text!r}")
        if name.strip() in pairs:
            raise ValueError(f"{name.strip()} is given more than once")
        pairs[name.strip()] = value
    return pairs
