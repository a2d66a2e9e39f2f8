"""The measures without simulation: from a chain itself, or by `solve`."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from relkit.comparing.findings import MEASURES, OPPOSITES, Bounded, Curves, Findings
from relkit.markov.chain import Chain
from relkit.solving.answer import solve
from relkit.systems.state_space import why_not_markov
from relkit.systems.system import System

REL_ERRORS = (1e-3, 2e-2)  # the second is asked for where the first is refused


class Solver:
    """A model's answers, each with its relative error, best first. A chain is its own answer."""

    def __init__(self, model: Chain | System) -> None:
        self._answers: list[tuple[Any, float]]
        if isinstance(model, Chain):
            self._answers = [(model, 0)]
        elif any(unit.tested_every or why_not_markov(unit) for unit in model.units):
            self._answers = [(solve(model, rel_error), rel_error) for rel_error in REL_ERRORS]
        else:
            self._answers = [(solve(model, REL_ERRORS[0]), 0)]

    def bounded(self, measure: str, mission: float) -> Bounded:
        for answer, rel_error in self._answers:
            try:
                value = _QUESTIONS[measure](answer, mission)
            except ValueError as error:
                refusal = error
            else:
                high = value / (1 - rel_error)
                return Bounded(value, value / (1 + rel_error), high if measure == "mttf" else min(high, 1))
        raise refusal

    def find(self, mission: float) -> Findings:
        found = Findings(curves=partial(self._curves, mission))
        for measure in MEASURES:
            found.attempt(measure, partial(self.bounded, measure, mission))
        for measure, opposite in OPPOSITES.items():
            if measure in found.values and found.values[measure].value > 0.5:  # one minus it would lose digits
                with suppress(ValueError):
                    found.values[opposite] = self.bounded(opposite, mission)
        return found

    def roughly(self) -> Any:
        """The answer that is good enough for a figure or a ranking."""
        return self._answers[-1][0]

    def _curves(self, mission: float) -> Curves:
        """The tiny values of the first moments are the hardest, so a curve that is refused is tried without them."""
        curves: Curves = {}
        times = np.linspace(0, mission, 201)
        for measure in OPPOSITES:
            for first in (0, 20):
                with suppress(ValueError):
                    curves[measure, "solved"] = getattr(self.roughly(), measure)(times[first:])
                    break
        return curves


_QUESTIONS: dict[str, Callable[[Any, float], float]] = {
    "unreliability": lambda answer, mission: answer.unreliability(mission).item(),
    "reliability": lambda answer, mission: answer.reliability(mission).item(),
    "mission_unavailability": lambda answer, mission: answer.mean_unavailability(mission).item(),
    "unavailability": lambda answer, _: answer.unavailability(),
    "availability": lambda answer, _: answer.availability(),
    "mttf": lambda answer, _: answer.mttf(),
}
