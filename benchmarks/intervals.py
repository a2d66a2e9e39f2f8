"""How often the simulator's 95% intervals cover the exact answer, and what a rare event costs.

python benchmarks/intervals.py
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import relkit as rk

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from simulated import RARE, disks, exponential

PLAIN_SEEDS, RARE_SEEDS = 2000, 100


def coverage(estimates, truth):
    return f"{np.mean([estimate.low <= truth <= estimate.high for estimate in estimates]):.1%}"


def measure_plain():
    pair = disks(exponential(4), exponential(1), count=2)
    chain = pair.chain()

    def unavailability(**options):
        return lambda seed: rk.simulate(pair, warmup=20, seed=seed, workers=1, **options).unavailability

    def mttf(runs):
        return lambda seed: rk.simulate_mttf(pair, runs=runs, seed=seed, workers=1)

    def reliability(seed):
        return rk.simulate_reliability(pair, [1], runs=30, seed=seed, workers=1).iloc[0]

    cases = {
        "`simulate`, 3 runs": (unavailability(runs=3, horizon=2000), chain.unavailability()),
        "`simulate`, 10 runs with 4 outages among them": (unavailability(runs=10, horizon=5), chain.unavailability()),
        "`simulate`, `rel_error=0.05`": (unavailability(runs=5, horizon=1000, rel_error=0.05), chain.unavailability()),
        "`simulate_mttf`, 10 runs": (mttf(10), chain.mttf()),
        "`simulate_reliability`, 30 runs": (reliability, chain.reliability([1]).iloc[0]),
    }
    print(f"| two disks at 4:1 | covered, of {PLAIN_SEEDS:,} seeds |\n|---|---|")
    for name, (estimate, truth) in cases.items():
        print(f"| {name} | {coverage(map(estimate, range(PLAIN_SEEDS)), truth)} |", flush=True)


def measure_rare():
    print(f"\n| `simulate_rare` to ±5% | exact | mean of {RARE_SEEDS} seeds / exact | covered | seconds of one core |")
    print("|---|---|---|---|---|")
    rk.simulate_rare(disks(exponential(2), exponential(1)))  # compile
    for row, (name, make) in enumerate(RARE.items()):
        (system, truth), start = make(), time.process_time()
        with ThreadPoolExecutor(2) as pool:
            seeds = range(row * RARE_SEEDS, (row + 1) * RARE_SEEDS)
            futures = [pool.submit(rk.simulate_rare, system, rel_error=0.05, seed=seed, workers=1) for seed in seeds]
        estimates, seconds = [future.result() for future in futures], (time.process_time() - start) / RARE_SEEDS
        ratios = np.array([estimate.value / truth for estimate in estimates])
        mean = f"{ratios.mean():.3f} ± {1.98 * ratios.std(ddof=1) / RARE_SEEDS**0.5:.3f}"
        print(f"| {name} | {truth:.1e} | {mean} | {coverage(estimates, truth)} | {seconds:.2f} |", flush=True)


if __name__ == "__main__":
    measure_plain()
    measure_rare()
