"""Decisions. True is 1 and false is 0."""

from dataclasses import replace
from typing import Literal

import numpy as np

from flowbci.engine import (
    BY_CHANNEL,
    Array,
    Block,
    Cause,
    Port,
    Rule,
    Sampled,
    Signal,
    param,
)
from flowbci_blocks.checks import widest

_TESTS = {
    "above": np.greater,
    "at_least": np.greater_equal,
    "below": np.less,
    "at_most": np.less_equal,
    "equal": np.equal,
    "unequal": np.not_equal,
}


class Compare(Block, name="compare"):
    """1 where the input passes a test against a threshold, else 0."""

    harmless = True
    inputs = {"in": Signal, "to": Port(Signal, optional=True)}
    on_invalid = BY_CHANNEL
    test: Literal["above", "at_least", "below", "at_most", "equal", "unequal"] = param(
        "above", "How the input must relate to the threshold."
    )
    threshold: float = param(
        0, "The threshold; the input `to`, if wired, is added to it.", tunable=True
    )

    def setup(self, x: Signal, to: Signal | None) -> Sampled:
        return replace(widest(x, to), unit="")

    def step(self, x: Array, to: Array | None) -> Array:
        threshold = self.threshold if to is None else to + self.threshold
        return _TESTS[self.test](x, threshold).astype(np.float64)


class Switch(Block, name="switch"):
    """Pass the input `on` where `control` is above a threshold, and the input `off` elsewhere."""

    inputs = {"control": Signal, "on": Signal, "off": Port(Signal, optional=True)}
    on_invalid = Rule(links=("channel", "own", "own"))
    threshold: float = param(0, "The level of `control` above which `on` passes.", tunable=True)
    otherwise: float = param(0, "The output in place of `off`, if that is not wired.", tunable=True)

    def setup(self, control: Signal, on: Signal, off: Signal | None) -> Sampled:
        return replace(widest(on, off, control), unit=on.unit)

    def step(self, control: Array, on: Array, off: Array | None) -> Array:
        chosen = control > self.threshold
        if self.invalid_inputs:  # only the input that passes counts
            _, bad_on, bad_off = self.invalid_inputs
            self.mark_invalid(np.where(chosen, bad_on, off is not None and bad_off), Cause.DERIVED)
        return np.where(chosen, on, self.otherwise if off is None else off)
