"""The painters, frame by frame on an image."""

import math

import numpy as np
import pytest
from painting import DISTANCE, HEIGHT, WIDTH, draw

from flowbci_blocks.display.painter import Screen
from flowbci_blocks.paradigms.p300._painters import Grid
from flowbci_blocks.paradigms.p300.grid import ROWS

ORDER = [f"{kind}/{n}" for n in range(1, 7) for kind in ("row", "col")]
PLAN = {"number": 1, "word": "HI", "text": "", "order": ORDER}
PLAN |= {"cue": 0.5, "flash": 0.1, "period": 0.175}
GRID = {"grid": ROWS, "spacing": 2, "size": 0.9, "enlarge": 1.5, "photodiode": True}
CELL = 2 * DISTANCE * math.tan(math.radians(1))


@pytest.fixture
def grid(qapp):
    def grid(refresh=60):
        painter = Grid(GRID | {"distance_px": DISTANCE}, Screen({}, refresh))
        painter.receive(["letter/H", PLAN])
        return painter

    return grid


def cells(mask):
    """The rows and columns of the grid in which a mask has pixels."""
    y, x = np.nonzero(mask)
    columns = (x - WIDTH / 2) // CELL + 3
    rows = (y - HEIGHT / 2 + 3.75 * CELL) // CELL
    inside = (rows >= 0) & (rows < 6) & (columns >= 0) & (columns < 6)
    found = set(zip(rows[inside] + 1, columns[inside] + 1, strict=True))
    return {
        place for place in found if ((rows + 1 == place[0]) & (columns + 1 == place[1])).sum() > 80
    }


@pytest.mark.slow
@pytest.mark.parametrize("refresh", [60, 144])
def test_each_marker_is_on_the_first_frame_of_its_flash(grid, refresh):
    painter, onsets, lit = grid(refresh), {}, []
    for index in range(3 * refresh):
        pixels, events = draw(painter, 1000 + index)
        lit.append(bool(pixels[-1, -1].all()))
        onsets |= dict.fromkeys(events, index)
        for label in events.keys() & set(ORDER):
            assert lit[-2:] == [False, True]
            line = [(int(label[-1]), n)[:: 1 if label[0] == "r" else -1] for n in range(1, 7)]
            assert set(line[:5]) <= cells(pixels[..., 0] > 200) <= set(line)  # _ may be too thin
    assert list(onsets) == ["letter/H", *ORDER, "flashed"]
    times = np.array([onsets[label] for label in ORDER]) / refresh
    assert np.abs(times - 0.5 - 0.175 * np.arange(12)).max() <= 1 / refresh
    assert sum(lit) == 12 * round(0.1 * refresh)


def test_flashes_that_were_not_drawn_have_no_marker_and_the_letter_still_ends(grid):
    painter = grid()
    # Flash n begins at frame 30 + 10.5 n. Of the fifth one frame is left, and the eighth is late.
    drawn = [n for n in range(170) if not 50 <= n < 77 and n != 104]
    events = {label: value for n in drawn for label, value in draw(painter, n)[1].items()}
    assert list(events) == ["letter/H", *ORDER[:2], *ORDER[5:], "flashed"]
    assert events["flashed"] == {"missed": 3}


def test_the_target_is_blue_and_two_degrees_wide_and_the_choice_is_grey(grid):
    blue = (draw(painter := grid(), 0)[0] == [30, 90, 255]).all(2)
    assert cells(blue) == {(2, 2)} and blue.any(0).sum() == pytest.approx(CELL, abs=1.5)
    painter.receive(["feedback", {"choice": "9", "word": "HI", "text": "9"}])
    assert cells((draw(painter, 1)[0] == 128).all(2)) == {(6, 5)}


def test_a_grid_that_does_not_fit_shrinks_and_says_so(grid):
    assert draw(grid(), 0, height=300)[1]["shrunk"] == pytest.approx(300 / (8.1 * CELL))
