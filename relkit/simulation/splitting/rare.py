"""The long-run unavailability, however small: choose the importances by pilot runs, then split until it is precise."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relkit import checks
from relkit.simulation.estimate import Estimate, Moments, run_until, warn_out_of_time
from relkit.simulation.splitting.danger import LEAST, danger_of, for_worker
from relkit.simulation.splitting.levels import prepare_levels
from relkit.simulation.splitting.restart import PATH, Tree, split_runs
from relkit.simulation.splitting.settling import check_what_stays_failed, warmup_and_window
from relkit.simulation.state import FULL, Layout
from relkit.simulation.streams import key_of
from relkit.simulation.workers import MAX_RUNS, Signal, Workers, new_signal
from relkit.systems.system import System

MAX_COPIES = 1000
LEAST_RUNS = 200
LEAST_SIGHTINGS = 10  # for a pilot's estimate to be believed


def simulate_rare(
    system: System,
    *,
    rel_error: float = 0.05,
    seed: int | None = None,
    max_seconds: float = 60,
    workers: int | None = None,
) -> Estimate:
    """Estimate the long-run unavailability by splitting, until the 95% interval lies within `rel_error` of it.

    If `max_seconds` run out first, there is a warning, and the estimate so far has `complete` False. Otherwise the
    result depends on the seed alone, not on `workers` or the speed of the machine.
    """
    layout, key = Layout(system), key_of(seed)
    rel_error, max_seconds = checks.positive("rel_error", rel_error), checks.positive("max_seconds", max_seconds)
    if layout.copies > MAX_COPIES:
        raise ValueError(f"simulate_rare takes at most {MAX_COPIES:,} copies of units; got {layout.copies:,}")
    if len(layout.state(key)) == FULL or any(unit.life.mean == math.inf for unit in system.units):
        raise ValueError("simulate_rare takes no tests, replacements, common causes or zero rates; use simulate")
    check_what_stays_failed(system)
    lost = {unit.name: 0 if unit.repair else unit.count for unit in system.units}
    if system.works.is_down(lost, {unit.name: unit.count for unit in system.units}):
        return Estimate(1.0, 0.0, 1.0, 1.0)
    splitter = _Splitter(system, layout, key)
    splitter.measure(range(0), new_signal())  # compiling is not charged to the budget
    with Workers(workers) as pool:
        pool.start_budget(max_seconds)
        splitter.tune(pool)
        moments, complete = run_until(rel_error, LEAST_RUNS, 1, lambda runs: splitter.measure_all(pool, runs))
    estimate = replace(moments.fraction(0), complete=complete)
    if not complete:
        warn_out_of_time(max_seconds, f"the unavailability, {estimate}, is not known to be within {rel_error=}")
    return estimate


class _Splitter:
    def __init__(self, system: System, layout: Layout, key: np.ndarray) -> None:
        self.layout, self.key, self.danger = layout, key, danger_of(system, layout)
        self.warmup, self.window = warmup_and_window(system)
        self.reset_after = 1e4 * min(unit.repair.mean for unit in system.units if unit.repair)
        levels = prepare_levels(layout.state(key), self.danger)
        self.log_importance = np.zeros((levels, self.danger.last_stage + 1))

    def tree(self) -> Tree:
        # In powers of two, which bounds the depth: a path has children only at a higher importance than its parent did.
        importance = 2.0 ** np.round(self.log_importance)
        depth, words = len(np.unique(importance)) + 1, self.layout.words
        tallies = np.zeros_like(importance), np.zeros_like(importance)
        stack = np.zeros(depth, PATH), np.empty((depth, words), np.int64), np.zeros(len(self.layout.units), np.int64)
        return Tree(for_worker(self.danger), importance, *tallies, *stack, self.warmup, self.window, self.reset_after)

    def measure(self, block: range, signal: Signal) -> Moments:
        scores = np.empty(len(block))
        done = split_runs(self.layout.state(self.key), self.tree(), block.start, math.inf, scores, signal)
        return Moments.of(scores[:done, None])

    def measure_all(self, pool: Workers, runs: range) -> Iterator[Moments]:
        return pool.map(self.measure, runs, least=8)

    def tune(self, pool: Workers) -> None:
        """Make the importance of a state one over how often plain simulation gets at least that far.

        Then about as many paths reach each level. A pilot run sees one level further than the last, or more. The pilots
        have random streams of their own, and no part in the estimate.
        """
        found = np.full(self.log_importance.shape, np.nan)
        pilots = idle_rounds = 0
        while idle_rounds < (6 if np.isnan(found[0, 0]) else 2) and not pool.out_of_time:
            pilots += 1
            tree = self._pilot(pool, pilots, (5000 + 500 * np.isfinite(found).sum()) * 2**idle_rounds)
            wanted = _wanted(tree.traffic, tree.sightings)
            idle_rounds = 0 if (np.isnan(found) & np.isfinite(wanted)).any() else idle_rounds + 1
            found = (np.fmin(found, wanted) + np.fmax(found, wanted)) / 2  # the mean of the two, or the one there is
            self.log_importance = _filled(found)

    def _pilot(self, pool: Workers, number: int, steps: float) -> Tree:
        tree, state, scores = self.tree(), self.layout.state(self.key), np.empty(10_000)

        def job(_: range, signal: Signal) -> int:
            return split_runs(state, tree, MAX_RUNS + number * len(scores), float(steps), scores, signal)

        list(pool.map(job, range(1)))
        return tree


def _wanted(traffic: np.ndarray, sightings: np.ndarray) -> np.ndarray:
    """The log₂ of the importance of each level and stage that a pilot saw well enough; otherwise NaN."""
    here, seen = (table[:, ::-1].cumsum(axis=1)[:, ::-1] for table in (traffic, sightings))  # at this stage or later
    here = here / max(traffic.sum(), LEAST)
    onward = here.cumsum(axis=0)  # at this level or nearer an outage
    # The levels may be in the wrong order, so one far rarer than those beyond it is judged on its own.
    # None needs more importance than an outage.
    share = np.clip(4 * here / max(here[:, 0].max(), LEAST), here[0], onward)
    return np.where(seen >= LEAST_SIGHTINGS, -np.log2(np.clip(2 * share, LEAST, 1)), np.nan)


def _filled(found: np.ndarray) -> np.ndarray:
    """Where nothing was found, take the previous level.

    A later stage never gets less, since a failure's children are made for a stage that may be later than its own.
    """
    filled, previous = np.empty_like(found), np.zeros(found.shape[1])
    for level in reversed(range(len(found))):
        filled[level] = previous = np.where(np.isnan(found[level]), previous, found[level])
    return np.maximum.accumulate(filled, axis=1)
