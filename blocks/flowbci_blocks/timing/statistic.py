from collections.abc import Callable
from typing import Literal

import numpy as np

from flowbci.engine import (
    BY_CHANNEL,
    Array,
    Block,
    Signal,
    Window,
    param,
)

_MEASURES: dict[str, Callable[[Array, int], Array]] = {
    "mean": np.mean,
    "median": np.median,
    "sum": np.add.reduce,
    "min": np.minimum.reduce,
    "max": np.maximum.reduce,
    "range": np.ptp,
    "sd": np.std,
    "rms": lambda x, axis: np.sqrt(np.mean(x * x, axis)),
}


class Statistic(Block, name="statistic"):
    """One number for each window and channel."""

    inputs = {"in": Window}
    on_invalid = BY_CHANNEL
    measure: Literal["mean", "median", "sum", "min", "max", "range", "sd", "rms"] = param(
        "mean", "What to compute. sd divides by the number of samples."
    )

    def setup(self, x: Window) -> Signal:
        return Signal(x.grid, x.channels, x.unit)

    def step(self, x: Array) -> Array:
        return _MEASURES[self.measure](x, -1)
