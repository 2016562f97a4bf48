from fractions import Fraction

import mne
import numpy as np
from helpers import block, close, random

from flowbci.engine import Event, Events
from flowbci.testing import feed, signal


def at(sample, label="a", lag=0):
    return Event(Fraction(sample, 250), label, None, Fraction(lag))


def test_overlapping_epochs_equal_mne():
    x, samples = random(2000, 2), [100, 130, 131, 900, 1800]
    raw = mne.io.RawArray(x.T, mne.create_info(2, 250, "eeg"), verbose=False)
    events = np.array([[sample, 0, 1] for sample in samples])
    expected = mne.Epochs(
        raw, events, None, -0.2, 0.596, (-0.2, -0.004), preload=True, verbose=False
    )
    markers = Events(), sorted([*map(at, samples), at(500, "other")])
    epochs = feed(
        block("epochs", window=[-0.2, 0.6], baseline=[-0.2, 0], labels="a"),
        (signal(250, 2), x),
        markers,
    )
    close([epoch.value for epoch in epochs], expected.get_data())


def test_markers_that_come_early_or_late_lose_no_epoch():
    markers = Events(), [at(1000, lag=-3), at(250, lag=9), at(500, lag=11), at(4990)]
    cutter = block("epochs", window=[0, 0.1])
    epochs = feed(cutter, (signal(250), np.arange(5000)), markers, cuts=np.arange(0, 20, 0.04))
    assert [(epoch.value[0, 0], float(epoch.due)) for epoch in epochs] == [(1000, 4.096), (250, 10)]
    assert cutter.metrics() == {"epochs_lost": 2}


def test_pulse():
    markers = Events(), [at(50, "on"), at(100, "x"), at(125, "off"), at(175, "on")]
    timed = feed(block("pulse", labels="on", length=0.2, rate=10), markers, duration=1)
    until = feed(block("pulse", labels="on", until="off", rate=10), markers, duration=1)
    assert timed[:, 0].tolist() == [0, 0, 1, 1, 0, 0, 0, 1, 1, 0]
    assert until[:, 0].tolist() == [0, 0, 1, 1, 1, 0, 0, 1, 1, 1]
