"""The speed of `solve`, and how far its error estimate can be trusted. Times are CPU seconds.

python benchmarks/solve.py [speed] [closed_forms] [generated]
"""

import itertools
import math
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import integrate

import relkit as rk

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from generated import random_system
from simulated import all_failed_with_one_crew, disks, exponential, fixed

SYSTEMS = 60


def timed(function, *arguments, **keywords):
    """The result, or None if it is refused, and the seconds taken."""
    start = time.process_time()
    try:
        result = function(*arguments, **keywords)
    except ValueError:
        result = None
    return result, time.process_time() - start


def power_supply(times, ratio):
    diesel = rk.Unit("diesel", times(ratio), times(1), standby_for="grid", start_failure=0.05)
    return rk.System([rk.Unit("grid", times(ratio), times(1)), diesel], rk.parallel("grid", "diesel"))


def ring(times):
    """Of 1,000 units that all differ. It is down when two neighbours are."""
    units = [rk.Unit(f"u{i}", *times(i)) for i in range(1000)]
    return rk.System(units, rk.series(*(rk.parallel(units[i].name, units[i - 1].name) for i in range(1000))))


def speed():
    families = {
        "Rayleigh": lambda mean: rk.Rayleigh(mean=mean),
        "lognormal": lambda mean: rk.LogNormal(mean=mean, cv=0.5),
    }
    for name, times in families.items():
        rk.solve(power_supply(times, 20)).unavailability()  # imports and compiling are not charged to either
        rk.simulate(power_supply(times, 20), horizon=10, seed=1)
        system = power_supply(times, 200)
        value, ours = timed(rk.solve(system).unavailability)
        runs, theirs = timed(rk.simulate, system, horizon=2e7, rel_error=1e-3, seed=1, workers=1, max_seconds=600)
        print(
            f"power supply, {name}: {value:.6g} in {ours:.3f} s; "
            f"{runs.unavailability} in {theirs:.1f} s: {theirs / ours:.0f} times"
        )

    station = rk.load_model(rk.data_path("models/pump_station.yaml"))
    questions = {"unavailability": (), "mttf": (), "unreliability": (8000,), "mean_unavailability": (8000,)}
    for (measure, arguments), rel_error in itertools.product(questions.items(), (0.02, 1e-3)):
        value, seconds = timed(getattr(rk.solve(station, rel_error), measure), *arguments)
        print(
            f"pump station, {measure} to {rel_error}: "
            f"{'refused' if value is None else np.ravel(value)[0]} in {seconds:.1f} s"
        )

    plants = {
        "exponential": ring(lambda i: (exponential(1000 + i), exponential(5))),
        "Weibull and lognormal": ring(lambda i: (rk.Weibull(shape=2, mean=1000 + i), rk.LogNormal(mean=5, cv=0.5))),
    }
    questions = [
        ("unavailability",),
        ("failure_frequency",),
        ("importance",),
        ("unavailability", np.linspace(300, 1000, 50)),
    ]
    for (name, plant), (measure, *arguments) in itertools.product(plants.items(), questions):
        seconds = timed(getattr(rk.solve(plant), measure), *arguments)[1]
        print(f"ring, {name}, {measure}{' over time' * len(arguments)}: {seconds:.1f} s")

    for count in (9, 30, 1000):
        units = [rk.Unit(f"u{i}", exponential(100 + i), fixed(3)) for i in range(count)]
        system = rk.System(units, rk.at_least(count - 5, *(unit.name for unit in units)), crews=2)
        seconds = [timed(getattr(rk.solve(system), measure)) for measure in ("unavailability", "mttf")]
        print(f"{count} units with two crews:", *(f"{value or 'refused'} in {took:.1f} s;" for value, took in seconds))


def closed_forms():
    """Gaver's pair and five disks, each with one crew; and a standby whose lives begin anew at each start."""
    times = [rk.Weibull(shape=shape, mean=1) for shape in (0.3, 0.5, 0.8, 2, 8)]
    lognormals = [rk.LogNormal(mean=1, cv=cv) for cv in (0.05, 0.5, 1.5, 3, 10)]
    times += [*lognormals, *(rk.Gamma(mean=1, cv=cv) for cv in (0.1, 2)), rk.TruncatedNormal(mean=1, cv=0.7)]
    cases = []
    for repair, ratio in itertools.product(times, (2, 50, 1e4, 1e7)):
        lost = _lost(repair, 1 / ratio)
        cases.append(
            (rk.solve(disks(exponential(ratio), repair, 2, crews=1)).mttf, ratio * (1 + 2 * lost) / (2 * lost))
        )
    for repair, ratio in itertools.product([fixed(1), *lognormals[:4]], (5, 200, 1e4)):
        system = disks(exponential(ratio), repair, crews=1)
        cases.append((rk.solve(system).unavailability, all_failed_with_one_crew(ratio, repair)))
    for life, cut in itertools.product(times, (1, 0.1, 0.005)):
        spare = rk.Unit("spare", life, standby_for="grid", keep_age=False)
        system = rk.System([rk.Unit("grid", exponential(10), exponential(cut)), spare], rk.parallel("grid", "spare"))
        gives_out = _expected(lambda t, life=life: life.to_scipy().cdf(t), exponential(cut))
        cases.append((rk.solve(system).mttf, (10 + cut * (1 - gives_out)) / gives_out))
    found = [(timed(measure)[0], truth) for measure, truth in cases]
    errors = [abs(value / truth - 1) for value, truth in found if value is not None]
    print(f"closed forms: {len(found)} cases, {len(found) - len(errors)} refused, worst error {max(errors):.1e}")


def _lost(repair, rate):
    return _expected(lambda t: -math.expm1(-rate * t), repair)


def _expected(function, time):
    """On a scale of logarithms, so that a heavy tail is reached."""
    frozen = time.to_scipy()
    edges = np.log(
        [max(frozen.ppf(1e-13), 1e-200), *frozen.ppf([1e-6, 0.01, 0.5]), *frozen.isf([0.01, 1e-6, 1e-15, 1e-60])]
    )
    weighted = lambda x: function(math.exp(x)) * frozen.pdf(math.exp(x)) * math.exp(x)  # noqa: E731
    return sum(integrate.quad(weighted, a, b, epsabs=0, epsrel=1e-7)[0] for a, b in itertools.pairwise(edges))


def generated():
    """Each answer at 2% is held against the simulator, and against the answer at 0.1% where that is given too."""
    given, worst, misses, slowest = Counter(), Counter(), Counter(), 0.0
    for seed in range(SYSTEMS):
        system, settings = random_system(seed), {"seed": 1, "workers": 1}
        witnesses = {
            "unavailability": lambda: rk.simulate(system, horizon=1e5, warmup=1e4, runs=20, **settings).unavailability,  # noqa: B023
            "mttf": lambda: rk.simulate_mttf(system, runs=20_000 if coarse < 2000 else 200, max_seconds=5, **settings),  # noqa: B023
        }
        for measure, witness in witnesses.items():
            coarse, seconds = timed(getattr(rk.solve(system, 0.02), measure))
            fine, more = (None, 0) if coarse is None else timed(getattr(rk.solve(system), measure))
            slowest = max(slowest, seconds, more)
            given.update({(measure, 0.02): coarse is not None, (measure, 1e-3): fine is not None})
            if fine and math.isfinite(fine):
                worst[measure] = max(worst[measure], abs(coarse / fine - 1))
            if coarse is not None and coarse < 1e6:
                value, allowed, estimate = *((coarse, 0.02) if fine is None else (fine, 1e-3)), witness()
                if abs(value - estimate.value) > allowed * value + 2 * max(
                    estimate.high - estimate.value, 2 * estimate.stderr
                ):
                    misses[measure] += 1
                    print(f"seed {seed}, {measure}: {value} against {estimate}")
            print(seed, measure, coarse, fine, f"{seconds:.1f} s, {more:.1f} s", file=sys.stderr, flush=True)
    for measure in witnesses:
        print(
            f"{measure}: of {SYSTEMS}, {given[measure, 0.02]} given at 2% and {given[measure, 1e-3]} at 0.1%; "
            f"worst error at 2%: {worst[measure]:.2%}; at odds with the simulator: {misses[measure]}"
        )
    print(f"slowest answer or refusal: {slowest:.0f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, closed_forms, generated)}
    for name in sys.argv[1:] or parts:
        parts[name]()
