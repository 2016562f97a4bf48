"""How a run's report shows invalid data."""

import re

import numpy as np
import pytest
from faulty import RAIL, with_eeg
from helpers import random
from matplotlib.figure import Figure

from flowbci.report.traces import read_traces

RATE = 200


def report_of(data, folder, record=("eeg",), blocks=None):
    labels = [f"<E{n}>" for n in range(data.shape[1])]
    with_eeg(data, RATE, labels, blocks or {}, list(record)).run(out=folder)
    return (folder / "report.html").read_text(encoding="utf-8")


def section(page, title):
    return re.search(f"<h2>{title}</h2>(.*?)</section>", page)[1]


@pytest.mark.parametrize("width", [1, 8])
def test_a_rail_is_shaded_and_does_not_set_the_scale(tmp_path, width):
    data = 20 * random(60 * RATE, width)  # long enough for the trace to be thinned twice
    data[10 * RATE : 45 * RATE, -1] = RAIL
    page = report_of(data, tmp_path)
    row = f"<td>eeg</td><td>&lt;E{width - 1}&gt;</td><td>58.3 %</td><td>railed</td>"
    assert row in section(page, "Invalid data")
    axes = Figure().subplots()
    read_traces(tmp_path / "signals.xdf")["eeg"].draw(axes)
    assert np.ptp(axes.get_ylim()) < 250 * width
    (shade,) = [found for found in axes.collections if found.get_alpha() < 0.5]
    (box,) = [path.get_extents() for path in shade.get_paths()]
    assert (box.x0, box.x1) == pytest.approx((10, 45), abs=0.02)
    if width > 1:
        assert [box.y0 < tick < box.y1 for tick in axes.get_yticks()] == [False] * 7 + [True]


def test_many_marks_do_not_drown_the_events(tmp_path):
    data = random(20 * RATE, 2)
    data[::20, 0] = np.nan
    events = section(report_of(data, tmp_path), "Events")
    assert "run/done" in events and "run/invalid" not in events and "more in" not in events


def test_spectra_and_unrecorded_sources_are_listed(tmp_path):
    data = random(10 * RATE, 2) * [1, 0]
    blocks = {
        "window": {"type": "buffer", "length": 1, "hop": 1, "in": "eeg"},
        "psd": {"type": "pwelch", "in": "window"},
    }
    listed = section(report_of(data, tmp_path, ["window", "psd"], blocks), "Invalid data")
    for name in ("eeg", "window", "psd"):
        assert f"<td>{name}</td><td>&lt;E1&gt;</td><td>100 %</td>" in listed


def test_a_clean_run_has_no_such_section(tmp_path):
    assert "Invalid data" not in report_of(random(RATE, 2), tmp_path)
