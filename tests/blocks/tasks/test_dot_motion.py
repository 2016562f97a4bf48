import math

import numpy as np
import pytest
from painting import DISTANCE, draw

from flowbci_blocks.display.painter import Screen
from flowbci_blocks.tasks.dot_motion._painter import Dots


@pytest.mark.slow
@pytest.mark.parametrize(("side", "sign"), [("left", -1), ("right", 1)])
def test_the_right_share_of_dots_moves_at_the_right_speed(qapp, side, sign):
    settings = {"dots": 118, "aperture": 5, "dot_size": 0.1, "speed": 3.33, "seed": 1}
    painter = Dots(settings | {"distance_px": DISTANCE}, Screen({}, 60))

    def coherent(index, command):
        before = painter.places
        pixels, events = draw(painter, index, command)
        degrees_per_s = (painter.places - before) * 2.5 * 60
        assert np.abs(painter.places).max() <= 1
        return np.isclose(degrees_per_s, sign * 3.33).sum(), events, pixels

    assert coherent(1, {"label": "incoherent"})[:2] == (0, {})
    motion = {"label": f"motion/{side}", "share": 0.25, "trial": 1}
    counts, events, pixels = zip(*(coherent(n, motion) for n in range(2, 20)), strict=True)
    assert np.median(counts) in (29, 29.5, 30) and max(counts) == 30  # a few wrap round
    assert events[0] == {f"motion/{side}": 0.25} and not any(events[1:])
    width = np.ptp(np.nonzero((np.array(pixels) == 255).all(3).any((0, 1))))
    assert math.degrees(2 * math.atan(width / 2 / DISTANCE)) == pytest.approx(5, abs=0.2)
