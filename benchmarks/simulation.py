"""Speed and memory of the event simulator, beside RePyability and SimPy (the `benchmark` extra).

python benchmarks/simulation.py
"""

import math
import os
import random
import subprocess
import sys
import tempfile
import time
import tracemalloc

import simpy
import surpyval
from repyability import RepairableRBD

import relkit as rk

EXPONENTIAL = rk.Exponential(mean=20), rk.Exponential(mean=1)
WEARING = rk.Weibull(shape=1.5, mean=20), rk.LogNormal(mean=1, cv=0.5)
CASES = {  # times, copies, needed, crews
    "5 disks, exponential": (EXPONENTIAL, 5, 1, None),
    "5 disks, Weibull life, lognormal repair, one crew": (WEARING, 5, 1, 1),
    "90 of 100, the same times, no crew limit": (WEARING, 100, 90, None),
}
EVENTS_PER_COPY_AND_TIME = 2 / 21
REPEATS = 15  # speed on a shared machine varies by a third from one second to the next


def system_of(times, copies, needed, crews):
    return rk.System([rk.Unit("disk", *times, count=copies)], rk.at_least(needed, "disk"), crews=crews)


def relkit_job(system, events=1e7, runs=30, workers=1):
    """Like the other jobs, a function that simulates about so many events and returns their number."""
    horizon = events / runs / EVENTS_PER_COPY_AND_TIME / sum(unit.count for unit in system.units)
    return lambda: rk.simulate(system, horizon=horizon, runs=runs, seed=1, workers=workers).events


def repyability_job(times, copies, needed, crews, runs, events=4e6):
    life, repair = times
    if times is EXPONENTIAL:
        models = [surpyval.Exponential.from_params([each.rate]) for each in times]
    else:
        models = [
            surpyval.Weibull.from_params([life.scale, life.shape]),
            surpyval.LogNormal.from_params([math.log(repair.scale), repair.shape]),
        ]
    disks = range(copies)
    diagram = RepairableRBD(
        [("in", disk) for disk in disks] + [(disk, "out") for disk in disks],
        {disk: {"reliability": models[0], "repairability": models[1]} for disk in disks},
        k={"out": needed},
        repair_crews=crews,
    )
    horizon = events / runs / EVENTS_PER_COPY_AND_TIME / copies

    def job():
        options = {"engine": "numba", "control_variate": False, "conditional": False, "n_jobs": 1}
        result = diagram.availability(horizon, mc_samples=runs, seed=1, **options)
        return 2 * sum(result.node_uptime.values()) / life.mean  # a failure and a repair for each life used up

    return job


def simpy_job(times, copies, needed, crews, events=2e5):
    life, repair = times

    def job():
        environment, stream, count = simpy.Environment(), random.Random(1), [0]
        crew = simpy.Resource(environment, crews) if crews else None

        def wait(law):
            if isinstance(law, rk.Exponential):
                return environment.timeout(stream.expovariate(law.rate))
            if isinstance(law, rk.Weibull):
                return environment.timeout(stream.weibullvariate(law.scale, law.shape))
            return environment.timeout(law.scale * stream.lognormvariate(0, law.shape))

        def disk():
            while True:
                yield wait(life)
                if crew:
                    with crew.request() as turn:
                        yield turn
                        yield wait(repair)
                else:
                    yield wait(repair)
                count[0] += 2

        for _ in range(copies):
            environment.process(disk())
        environment.run(events / EVENTS_PER_COPY_AND_TIME / copies)
        return count[0]

    return job


def speeds(*jobs, clock=time.process_time):
    """Millions of events a second for each job: its best of several turns, taken in rotation."""

    def speed(job):
        start = clock()
        return job() / (clock() - start) / 1e6

    return [max(turns) for turns in zip(*([speed(job) for job in jobs] for _ in range(REPEATS)), strict=True)]


def peak_kilobytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e3


def seconds_to_first_result(**environment):
    code = "import relkit as rk; rk.simulate(rk.System([rk.Unit('a', rk.Exponential(mean=1))], 'a'), horizon=1)"
    start = time.time()
    command = [sys.executable, "-c", f"{code}; import time; print(time.time())"]
    return float(subprocess.check_output(command, env=os.environ | environment)) - start


def compare_with_peers():
    print("| million events a second, one core | relkit | RePyability | SimPy | relkit / RePyability |")
    print("|---|---|---|---|---|")
    for name, case in CASES.items():
        # RePyability's speed depends on how the events are divided into runs, so it is given its best.
        peers = [repyability_job(*case, runs) for runs in (100, 1000, 10_000)]
        ours, plain, *theirs = speeds(relkit_job(system_of(*case)), simpy_job(*case), *peers)
        print(f"| {name} | {ours:.1f} | {max(theirs):.1f} | {plain:.2f} | {ours / max(theirs):.1f} |", flush=True)


def measure_scaling():
    five, thousand = system_of(EXPONENTIAL, 5, 1, None), system_of(EXPONENTIAL, 1000, 900, None)
    units = [rk.Unit(f"disk {i}", *EXPONENTIAL) for i in range(1000)]
    distinct = rk.System(units, rk.at_least(900, *(unit.name for unit in units)))
    one, two = speeds(*(relkit_job(five, 4e7, workers=n) for n in (1, 2)), clock=time.perf_counter)
    small, *large = speeds(*(relkit_job(system, 2e7) for system in (five, thousand, distinct)))
    memory = [peak_kilobytes(relkit_job(five, events)) for events in (1e5, 1e8)]
    print("\n| measure | result |\n|---|---|")
    print(f"| speed on two cores over one | {two / one:.2f} |")
    print(f"| cost of an event among 1,000 copies over that among 5 | {small / large[0]:.1f} |")
    print(f"| the same among 1,000 distinct units | {small / large[1]:.1f} |")
    print(f"| peak memory allocated for 10⁵ and for 10⁸ events | {memory[0]:.0f} kB and {memory[1]:.0f} kB |")
    start = min(seconds_to_first_result() for _ in range(3))
    print(f"| a new process to its first result, once compiled | {start:.1f} s |")
    with tempfile.TemporaryDirectory() as empty:
        print(f"| the same with nothing compiled | {seconds_to_first_result(NUMBA_CACHE_DIR=empty):.0f} s |")


if __name__ == "__main__":
    compare_with_peers()
    measure_scaling()
