"""Choosing each cycle's contrast by trying out the next few on the model."""

import math
from dataclasses import replace

import numpy as np

from flowbci.engine import (
    REQUIRED,
    Array,
    Block,
    Port,
    Rule,
    Signal,
    param,
)
from flowbci_blocks.paradigms.ssvep.model import Model
from flowbci_blocks.paradigms.ssvep.predictive.cycles import check_per_cycle, lifted, ringing

_MOST_PLANS = 2500
_MOST_LATER_LEVELS = 9  # only a plan's first contrast is ever shown, so the rest may be coarse
_DELIVERY_S = 3  # over which `delivered` is compared with what was planned
_DELIVERY_LIMITS = 0.5, 2.0  # so that a screen that was blank for a while causes no long burst


def plans(levels: int, horizon: int) -> Array:
    """Every sequence of contrasts, one to a column. More levels make them shorter."""
    later = min(levels, _MOST_LATER_LEVELS)
    length = min(horizon, 1 + int(math.log(_MOST_PLANS / levels, later)))
    choices = [np.linspace(0, 1, levels), *[np.linspace(0, 1, later)] * (length - 1)]
    return np.array([grid.ravel() for grid in np.meshgrid(*choices, indexing="ij")])


class Planner(Block, name="ssvep_planner"):
    """Once per flicker cycle, the contrast that will keep the response nearest to the reference.

    It runs the model on its own commands, so it knows what is still on its way through the delay.
    From there it tries every short sequence of contrasts, corrects the predicted amplitudes by an
    observer's `gain` and `offset`, and gives the first contrast of the best sequence. For a screen
    that may not show just what it is told, `delivered` takes the amplitude of the model's
    undelayed response to what was shown.
    """

    inputs = {
        "reference": Signal,
        "gain": Port(Signal, optional=True),
        "offset": Port(Signal, optional=True),
        "delivered": Port(Signal, optional=True),
    }
    on_invalid = Rule()
    model: Model = param(REQUIRED, "A published model such as tf2040_1_1, or a model file.")
    levels: int = param(2, "Contrasts to choose from, 0 to 1: 2 for on and off.", ge=2, le=256)
    horizon: int = param(
        5, "Cycles to look ahead; fewer if that would make over 2500 sequences.", ge=1, le=11
    )

    def setup(self, reference: Signal, *corrections: Signal | None) -> Signal:
        check_per_cycle(
            self.model, 1, **dict(zip(self.inputs, [reference, *corrections], strict=True))
        )
        return replace(reference, channels=("contrast",), unit="")

    def reset(self) -> None:
        self._model = model = lifted(self.model)
        self._plans = plans(self.levels, self.horizon)
        # Each cycle's phasor is a part due to the present state plus a part due to the plan.
        free, forced = [model.c], []
        states = np.zeros((len(model.b), self._plans.shape[1]))
        for contrast in self._plans:
            forced.append(model.c @ states + model.d * contrast)
            states = model.a @ states + np.outer(model.b, contrast)
            free.append(free[-1] @ model.a)
        self._free, self._forced = np.array(free[:-1]), np.array(forced)
        self._fading = abs(ringing(self.model)) ** np.arange(len(self._plans))[:, None]
        self._state, self._planned = np.zeros(len(model.b)), 0.0
        self._keep = math.exp(-1 / (float(self.model.frequency) * _DELIVERY_S))
        self._ballast = self.model.steady_amplitude()  # holds the ratio at 1 while all is dark
        self._totals = np.zeros(2)

    def step(
        self, reference: Array, gain: Array | None, offset: Array | None, delivered: Array | None
    ) -> Array:
        contrasts = np.empty((len(reference), 1))
        masks = [mask[:, 0] for mask in self.invalid_inputs if mask is not None]
        for index in range(len(reference)):
            if masks and any(mask[index] for mask in masks):
                contrasts[index] = self._choose(0, 1, 0)  # grey, for the model too
                continue
            factor = 1.0 if gain is None else gain.item(index)
            factor *= 1.0 if delivered is None else self._delivery(delivered.item(index))
            extra = 0.0 if offset is None else offset.item(index)
            contrasts[index] = self._choose(reference.item(index), factor, extra)
        return contrasts

    def _delivery(self, amplitude: float) -> float:
        self._totals = self._keep * self._totals + (amplitude, self._planned)
        delivered, planned = (self._totals + self._ballast).tolist()
        return min(max(delivered / planned, _DELIVERY_LIMITS[0]), _DELIVERY_LIMITS[1])

    def _choose(self, reference: float, gain: float, offset: float) -> float:
        amplitudes = np.abs(self._forced + (self._free @ self._state)[:, None])
        errors = gain * amplitudes - (reference - offset * self._fading)
        best = (errors * errors).sum(0).argmin() if reference > 0 else 0
        contrast = self._plans.item(0, best)
        self._state = self._model.a @ self._state + self._model.b * contrast
        self._planned = amplitudes.item(0, best)
        return contrast
