import math

import numpy as np

from flowbci.engine import (
    HOLDS_STATE,
    Array,
    Block,
    Duration,
    Sampled,
    Signal,
    param,
)
from flowbci_blocks.checks import widest
from flowbci_blocks.filters.sections import Sections


class SmithPredictor(Block, name="smith_predictor"):
    """The feedback of a filtered Smith predictor: undelayed + F(measured − delayed).

    Wire a model of the plant without its dead time to `undelayed`, and with it to `delayed`.
    F(z) = (1 − α)ⁿ / (1 − α/z)ⁿ with α = exp(−period / filter_time).
    """

    inputs = {"measured": Signal, "delayed": Signal, "undelayed": Signal}
    on_invalid = HOLDS_STATE
    filter_time: Duration = param(
        0.1, "Time constant of F. Longer trusts the model more; 0 is no filter.", tunable=True
    )
    order: int = param(2, "The order n of F.", ge=1, le=8)

    def setup(self, measured: Signal, delayed: Signal, undelayed: Signal) -> Sampled:
        self._mismatch = widest(measured, delayed)
        return widest(measured, delayed, undelayed)

    def reset(self) -> None:
        self._filter = Sections(np.zeros((self.order, 6)), len(self._mismatch.channels))
        self.retune()

    def retune(self) -> None:
        alpha = math.exp(-self._mismatch.grid.period / self.filter_time) if self.filter_time else 0
        self._filter.sections[:] = [1 - alpha, 0, 0, 1, -alpha, 0]

    def step(self, measured: Array, delayed: Array, undelayed: Array) -> Array:
        return undelayed + self._filter(measured - delayed)
