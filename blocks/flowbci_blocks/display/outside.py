"""The window's safeguards, for a scene that another program draws."""

import numpy as np

from flowbci.engine import Array, Band, Block, param


class OutsideLight(Block, name="outside_light"):
    """Pass on a flicker frequency that another program is to show, so that the run asks for the
    flicker consent. The output is 0, for no light, outside `range` and while the data is stale."""

    hardware = True  # a replay shows nothing, and needs no consent
    flickers = True
    limits: Band = param([4, 8], "The frequencies that may be shown.", key="range")

    def step(self, x: Array) -> Array:
        allowed = (x >= self.limits[0]) & (x <= self.limits[1]) & (not self.context.stale)
        return np.where(allowed, x, 0.0)
