"""Drawing in degrees of visual angle, and smaller where that does not fit."""

import math
from typing import Any

from flowbci_blocks.display.painter import Frame, Painter

SHRUNK = "shrunk"


def pixels(degrees: float, settings: dict[str, Any]) -> float:
    """The size on the screen of something that is centred and looks so many degrees wide."""
    return 2 * settings["distance_px"] * math.tan(math.radians(degrees / 2))


class Fitted(Painter):
    _factor = 1.0

    def fit(self, frame: Frame, width: float, height: float) -> float:
        """The factor that makes something fit in the window."""
        factor = min(1.0, frame.width / width, frame.height / height)
        if factor != self._factor and factor < 1:
            frame.emit(SHRUNK, factor)
        self._factor = factor
        return factor
