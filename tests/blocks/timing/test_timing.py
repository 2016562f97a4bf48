import numpy as np
from helpers import block, close, graph

from flowbci.testing import feed, signal


def test_a_fractional_hop_keeps_its_mean_rate():
    buffer = block("buffer", length="500 ms", hop="50 ms")
    windows = feed(buffer, (signal(256), np.arange(256 * 100)))
    newest = windows[:, 0, -1]
    assert newest[0] == 127 and set(np.diff(newest)) == {12, 13}
    assert newest[1000] - newest[0] == 256 * 50
    assert (np.diff(windows) == 1).all()
    assert "12 or 13" in buffer.notes[0]


def test_a_decision_from_a_window_holds_from_the_next_sample():
    result = graph(
        {
            "count": {"type": "schedule", "points": [[0, 0], [4, 1024]], "ramp": True, "rate": 256},
            "window": {"type": "buffer", "length": "500 ms", "hop": "50 ms", "in": "count"},
            "newest": {"type": "statistic", "measure": "max", "in": "window"},
            "held": {"type": "hold", "rate": 256, "initial": -1, "in": "newest"},
        },
        ["held"],
    ).run(duration=3)
    held = result["held"][:, 0]
    changes = np.flatnonzero(np.diff(held)) + 1
    assert changes[0] == 128 and (held[:128] == -1).all()
    close(held[changes], changes - 1)


def test_delay_rounds_to_the_nearest_sample_and_says_so():
    delay = block("delay", time="55 ms", initial=9)
    output = feed(delay, (signal(256), np.arange(100)))
    assert output[:, 0].tolist() == [9] * 14 + list(range(86))
    assert "14.08 samples" in delay.notes[0] and "rounded to 14" in delay.notes[0]
