from dataclasses import replace

import numpy as np

from flowbci.engine import (
    Array,
    Block,
    Rule,
    Signal,
    param,
)


class Relay(Block, name="relay"):
    """An on/off switch with optional hysteresis. It starts off, and is off for invalid input."""

    harmless = True
    on_invalid = Rule("held", "channel")
    threshold: float = param(0, "On above this level, off at or below it.", tunable=True)
    hysteresis: float = param(
        0, "Width of a band around the threshold in which it stays as it is.", ge=0, tunable=True
    )
    on: float = param(1, "The output when on.", tunable=True)
    off: float = param(0, "The output when off.", tunable=True)

    def setup(self, x: Signal) -> Signal:
        self._width = len(x.channels)
        return replace(x, unit="")

    def reset(self) -> None:
        self._last = np.zeros((1, self._width), dtype=np.bool_)

    def step(self, x: Array) -> Array:
        state = x > self.threshold + self.hysteresis / 2
        if self.hysteresis:
            decided = state | (x <= self.threshold - self.hysteresis / 2)
            latest = np.maximum.accumulate(decided * np.arange(1, len(x) + 1)[:, None])
            state = np.take_along_axis(np.concatenate([self._last, state]), latest, 0)
        if len(x):
            self._last = state[-1:]
        if self.invalid_inputs:
            state = state & ~self.invalid_inputs[0]
        return np.where(state, self.on, self.off)
