"""Measure the Markov solvers, beside Storm where it applies, and print the tables of docs/solvers.md.

    python benchmarks/solvers.py        (needs the `benchmark` extra, for stormpy)

Times are CPU seconds on one core. They leave out imports, compilation and, for both tools, reading the chain in.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import mpmath
import numpy as np
from scipy import sparse

import relkit as rk


def timed(work):
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def table(header, rows):
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def cluster(n):
    """The workstation cluster of Haverkort, Hermanns and Katoen (SRDS 2000): its generator and its sets of up states.

    Two groups of n workstations each hang on a switch, and a backbone joins the switches. One repairer picks any failed
    part at the rate 10 an hour, then mends it. A state is the number working of each part, and the part under repair.
    """
    copies = (n, n, 1, 1, 1)
    failure = (1 / 500, 1 / 500, 1 / 4000, 1 / 4000, 1 / 5000)
    repair = (2, 2, 1 / 4, 1 / 4, 1 / 8)

    def moves(working, mending):
        for part, count in enumerate(working):
            if count:
                yield ((*working[:part], count - 1, *working[part + 1 :]), mending), count * failure[part]
            if mending is None and count < copies[part]:
                yield (working, part), 10
            if mending == part:
                yield ((*working[:part], count + 1, *working[part + 1 :]), None), repair[part]

    states, numbers, rows = [(copies, None)], {(copies, None): 0}, []
    for source, state in enumerate(states):
        for target, rate in moves(*state):
            if numbers.setdefault(target, len(states)) == len(states):
                states.append(target)
            rows.append((source, numbers[target], rate))
    source, target, rate = map(np.array, zip(*rows, strict=True))
    rates = sparse.csr_array((rate, (source, target)))
    left, right, left_switch, right_switch, backbone = np.array([working for working, _ in states]).T
    joined = (left + right) * left_switch * right_switch * backbone
    connected = np.max([left * left_switch, right * right_switch, joined], axis=0)
    generator = rates - sparse.diags_array(rates.sum(axis=1))
    return generator, {"premium": connected >= n, "minimum": connected >= 3 * n // 4}


def storm_model(generator, labels):
    """The same chain in Storm, by way of its DRN format."""
    import stormpy

    size = generator.shape[0]
    lines = [f"@type: CTMC\n@parameters\n\n@reward_models\n\n@nr_states\n{size}\n@nr_choices\n{size}\n@model"]
    for state, moves in enumerate(generator.tolil().rows):
        rates = generator.data[generator.indptr[state] : generator.indptr[state + 1]].tolist()
        names = ["init"] * (state == 0) + [name for name, mask in labels.items() if mask[state]]
        lines.append(f"state {state} !{-rates[moves.index(state)]!r} {' '.join(names)}\n\taction 0")
        lines += [f"\t\t{target} : {rate!r}" for target, rate in zip(moves, rates, strict=True) if target != state]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cluster.drn")
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        model = stormpy.build_model_from_drn(str(path))

    def check(formula):
        return stormpy.model_checking(model, stormpy.parse_properties(formula)[0], only_initial_states=True).get_value(
            0
        )

    return check


def beside_storm():
    small, sets = cluster(16)
    rk.Chain.from_matrix(small, sets["premium"]).availability()  # compiles
    generator, sets = cluster(64)
    generator.sort_indices()
    storm = storm_model(generator, sets)
    questions = [
        ("long-run availability", "premium", lambda chain: chain.availability(), 'LRA=? ["premium"]'),
        ("unreliability at 2,000 h", "minimum", lambda c: c.unreliability(2000).iloc[0], 'P=? [F<=2000 !"minimum"]'),
    ]
    rows = []
    for name, up, ask, formula in questions:
        ours, our_time = timed(lambda up=up, ask=ask: ask(rk.Chain.from_matrix(generator, sets[up])))
        theirs, their_time = timed(lambda formula=formula: storm(formula))
        times = [f"{our_time:.2f} s", f"{their_time:.1f} s", f"{their_time / our_time:.1f}"]
        rows.append([name, *times, f"{ours:.10g}", f"{theirs:.10g}"])
    header = [f"cluster, {generator.shape[0]:,} states", "relkit", "Storm", "ratio", "relkit's value", "Storm's value"]
    table(header, rows)
    chain = rk.Chain.from_matrix(generator, sets["premium"])
    gap = abs(chain.availability(1000).iloc[0] - chain.availability())
    print(f"Availability at 1,000 h by uniformization differs from the long run by iteration by {gap:.0e}.")


def independent_units(count):
    """A system of distinct units with a crew each, its failure rates and its repair rates."""
    failure, repair = np.geomspace(1e-6, 1e-2, count), np.linspace(0.5, 2, count)
    units = [
        rk.Unit(f"u{k}", life=rk.Exponential(rate=failure[k]), repair=rk.Exponential(rate=repair[k]))
        for k in range(count)
    ]
    return rk.System(units, works=rk.parallel(*(unit.name for unit in units))), failure, repair


def worst_error(probabilities, down):
    """The largest relative error over all states, against the product of the units' own probabilities."""
    exact = np.ones(1)
    for q in down:
        exact = np.kron(exact, [1 - q, q])
    return f"{abs(np.sort(probabilities) / np.sort(exact) - 1).max():.0e}"


def measure_units(count):
    system, failure, repair = independent_units(count)
    down = failure / (failure + repair)
    if count > 10:
        independent_units(13)[0].chain().availability()  # compiles
    chain, building = timed(system.chain)
    steady, solving = timed(chain.steady_state)
    _, mttf = timed(chain.mttf)
    late = 1e9 if count <= 10 else 10
    at, transient = timed(lambda: chain.probabilities(late).iloc[0])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return [
        f"{count}",
        f"{len(steady):,}",
        *(f"{seconds:.2f} s" for seconds in (building, solving, mttf)),
        f"{transient:.2f} s (t = {late:g})",
        worst_error(steady, down),
        worst_error(at, -down * np.expm1(-(failure + repair) * late)),
        f"{peak:.1f} GB",
    ]


def growth():
    header = [
        "units",
        "states",
        "build",
        "steady state",
        "MTTF",
        "transient",
        "steady error",
        "transient error",
        "peak",
    ]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh_process:
        table(header, list(fresh_process.map(measure_units, [10, 15, 20])))


def five_disks():
    """Five disks at λ = 1e-6 and μ = 1, against 100-digit arithmetic."""
    mpmath.mp.dps = 100
    rows = [(k, k + 1, f"{5 - k}*lam") for k in range(5)] + [(k + 1, k, k + 1) for k in range(5)]
    chain = rk.Chain(rows, up=range(5), initial=0, params={"lam": 1e-6})
    lam, times = mpmath.mpf(1e-6), np.geomspace(1e-3, 1e9, 200)

    def mttf(lam):
        weights = [mpmath.binomial(5, k) * lam**k for k in range(5)]
        return sum(sum(weights[: k + 1]) / ((5 - k) * lam * weights[k]) for k in range(5))

    curve = [(lam / (1 + lam) * -mpmath.expm1(-(1 + lam) * t)) ** 5 for t in times]
    questions = [
        ("long-run unavailability", lambda c: [c.unavailability()], [(lam / (1 + lam)) ** 5]),
        ("MTTF", lambda c: [c.mttf()], [mttf(lam)]),
        ("unavailability at 200 times, 1e-3 to 1e9", lambda c: c.unavailability(times), curve),
        ("sensitivity of the MTTF", lambda c: c.sensitivity("mttf"), [mpmath.diff(mttf, lam)]),
    ]
    results = []
    for name, ask, exact in questions:
        runs = [timed(lambda ask=ask: ask(chain.with_params())) for _ in range(20)]
        error = max(abs(value / truth - 1) for value, truth in zip(runs[0][0], exact, strict=True))
        results.append([name, f"{1e3 * np.median([seconds for _, seconds in runs]):.1f} ms", f"{float(error):.0e}"])
    table(["five disks, λ = 1e-6, μ = 1", "time", "largest relative error"], results)


if __name__ == "__main__":
    five_disks()
    growth()
    beside_storm()
