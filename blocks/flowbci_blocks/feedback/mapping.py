"""From the distance to a threshold to what is seen and heard."""

import numpy as np

from flowbci.engine import (
    BY_CHANNEL,
    Array,
    Block,
    Signal,
    param,
)


class FeedbackMap(Block, name="feedback_map"):
    """From a distance of −1 to 1: a size that is linear on each side of 0, and two volumes.

    `below` and `above` each grow exponentially with the distance on their own side, and are 0 on
    the other and at exactly 0.
    """

    outputs = {"size": Signal, "below": Signal, "above": Signal}
    on_invalid = BY_CHANNEL
    smallest: float = param(0.2, "The size at −1.", ge=0, le=1)
    middle: float = param(
        0.3, "The size at 0. It is 1 at 1, so the slope is gentler below.", ge=0, le=1
    )
    loudness_range: float = param(30, "From the faintest volume to full.", unit="dB", gt=0, le=90)

    def setup(self, x: Signal) -> tuple[Signal, Signal, Signal]:
        return Signal(x.grid, x.channels), Signal(x.grid, x.channels), Signal(x.grid, x.channels)

    def step(self, x: Array) -> tuple[Array, Array, Array]:
        volume = np.exp(np.log(10) * self.loudness_range / 20 * (np.minimum(np.abs(x), 1) - 1))
        return (
            np.interp(x, [-1, 0, 1], [self.smallest, self.middle, 1]),
            volume * (x < 0),
            volume * (x > 0),
        )
