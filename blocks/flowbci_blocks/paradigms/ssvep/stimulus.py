from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from flowbci.engine import (
    SWITCHES_OFF,
    Array,
    Block,
    Rate,
    Signal,
    param,
)
from flowbci.units import exact
from flowbci_blocks.checks import below_nyquist

_LONGEST_PATTERN = 1_000_000


class Stimulus(Block, name="ssvep_stimulus"):
    """The flicker as a signal: +level for the first part of each cycle and −level for the rest,
    times the contrast that the input had when the cycle began."""

    on_invalid = SWITCHES_OFF

    frequency: Rate = param(20, "Cycles per second.")
    level: float = param(0.75, "The size of the waveform at full contrast.", gt=0)
    duty: float = param(1 / 3, "The positive share of a cycle: one frame in three.", gt=0, lt=1)

    def setup(self, contrast: Signal) -> Signal:
        below_nyquist(self.frequency, contrast.rate, "frequency")
        self._input = contrast
        return replace(contrast, unit="")

    def reset(self) -> None:
        # After `period` samples a whole number of cycles has passed, and the pattern repeats.
        turns = Fraction(self.frequency / self._input.rate).limit_denominator(_LONGEST_PATTERN)
        self._period, duty = turns.denominator, exact(self.duty)
        phase = np.arange(self._period) * turns.numerator % self._period
        self._wave = np.where(phase < float(duty * self._period), self.level, -self.level)[:, None]
        self._age: Any = phase // turns.numerator  # samples since the cycle began
        self._position, self._contrast = 0, self._input.zeros(1)

    def step(self, contrast: Array) -> Array:
        start, count = self._position, len(contrast)
        self._position = (start + count) % self._period
        if count and start + count <= self._period and self._age[start + count - 1] >= count - 1:
            # Within one cycle, as in every step of a loop that decides once per cycle.
            self._contrast = self._contrast if self._age[start] else contrast[:1]
            return self._wave[start : start + count] * self._contrast
        index = np.arange(start, start + count) % self._period
        began = np.maximum(np.arange(1, count + 1) - self._age[index], 0)
        held = np.concatenate([self._contrast, contrast])[began]
        self._contrast = held[-1:] if count else self._contrast
        return self._wave[index] * held
