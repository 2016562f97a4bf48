"""Cleaning, scaling against a baseline, and the individual frequencies."""

import numpy as np
import pytest
import scipy
from helpers import block, close, graph

from flowbci import InputError
from flowbci.testing import feed, signal

TIME = np.arange(1000) / 250


def test_baseline_scale_gives_z_scores_and_holds_outliers():
    x = np.c_[5 + 2 * np.sin(np.arange(200)), np.full(200, 0.1)]
    x[150, 0] = 40
    scaled = feed(block("baseline_scale", fit_at=10, outliers=3), (signal(10, 2), x), (None, None))
    x[150] = x[149]
    close(scaled[100:, 0], (x[100:, 0] - x[:100, 0].mean()) / x[:100, 0].std())
    assert not scaled[:100].any() and np.abs(scaled[:, 1]).max() < 1e-9


def frequencies(rhythms, seed=0, **params):
    """`rhythms` has each channel's frequency, or 0 for the background alone."""
    time = np.arange(60 * 250) / 250
    noise = {"type": "noise", "color": "pink", "channels": len(rhythms), "rate": 250}
    x = graph({"x": noise}, ["x"]).run(duration=60, seed=seed)["x"]
    x = x + 0.4 * np.sin(2 * np.pi * np.outer(time, [*rhythms.values()]))
    learner, warnings = block("individual_frequencies", fit_at=59, **params), []
    learner.context.warn = lambda label, message: warnings.append(message)
    (event,), iaf, _ = feed(learner, (signal(250, [*rhythms]), x), (None, None))
    assert event.value == learner.metrics() and iaf[-1] == event.value["iaf"]
    return event.value, warnings, x


def test_the_peaks_come_from_the_named_channels():
    found, warnings, _ = frequencies({"Fz..": 5.3, "EEG P3": 11.4, "p4": 11.4, "Oz": 9.2})
    assert found == pytest.approx({"iaf": 11.4, "itf": 5.3}, abs=0.11) and not warnings


def test_missing_channels_are_stood_in_for():
    found, warnings, _ = frequencies({"C3": 9.6, "C4": 7.1})
    assert found == pytest.approx({"iaf": 9.6, "itf": 7.1}, abs=0.11)
    assert "for want of P3, P4" in warnings[0] and "for want of Fz" in warnings[1]


@pytest.mark.parametrize("seed", range(5))
def test_noise_has_no_peak(seed):
    found, warnings, _ = frequencies({"Fz": 0, "P3": 0, "P4": 0}, seed)
    assert found == {"iaf": 10, "itf": 6} and ["no peak" in w for w in warnings] == [True, True]


def test_the_centre_of_gravity_is_averaged_over_channels():
    found, warnings, x = frequencies({"a": 8.5, "b": 10}, method="gravity", theta=False)
    density = scipy.signal.welch(x[: 59 * 250].T, 250, "hamming", 250)[1][:, 7:14]
    expected = np.mean(density @ np.arange(7, 14) / density.sum(1))
    assert found == pytest.approx({"iaf": expected}, abs=1e-3) and not warnings


def test_flat_eeg_has_no_iaf():
    with pytest.raises(InputError, match="every channel is flat"):
        feed(block("individual_frequencies", fit_at=3), (signal(250), 0 * TIME), (None, None))


def test_the_alpha_peak_of_a_real_recording(shared_data):
    blocks = {
        "eeg": {"type": "file_source", "path": str(shared_data / "rest" / "eyes_closed.edf")},
        "found": {"type": "individual_frequencies", "alpha_channels": "Cz", "in": "eeg"},
    }
    assert graph(blocks).run().metrics["iaf"] == pytest.approx(10.6, abs=0.3)
