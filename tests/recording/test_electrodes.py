"""Telling a dead electrode from a live one, and from what is no electrode."""

from fractions import Fraction

import numpy as np
import pytest
from helpers import random

from flowbci.engine import Cause
from flowbci.recording.electrodes import Detector, Thresholds, may_be_electrode

RATE = Fraction(160)
EEG = np.round(10 * random(1600, 2))  # in whole microvolts, so that samples do repeat


def judged(data, size, foresee=False, **options):
    detector = Detector(RATE, [True] * data.shape[1], **options)
    pieces = []
    for start in range(0, len(data), size):
        rows = data[start : start + size + foresee * detector.reach]
        pieces.append(detector(rows, max(0, len(rows) - size)))
    return np.concatenate(pieces)


def stuck(value, start=480, stop=800, offset=0):
    data = EEG + offset
    data[start:stop, 0] = value
    return data


def only(cause, start=480, stop=800):
    expected = np.zeros(EEG.shape, int)
    expected[start:stop, 0] = cause
    return expected


@pytest.mark.parametrize("size", [1, 7, 160, 1600])
def test_live_eeg_is_never_marked(size):
    assert not judged(EEG, size).any() and not judged(EEG + 30_000, size).any()


@pytest.mark.parametrize("size", [1, 7, 160, 1600])
@pytest.mark.parametrize(
    ("value", "offset", "cause"),
    [
        (0.5, 0, Cause.FLAT),
        (0, 20_000, Cause.FLAT),
        (20_000.5, 20_000, Cause.FLAT),
        (187_500, 0, Cause.RAILED),
        (-1000, 0, Cause.RAILED),
        (np.nan, 0, Cause.NOT_FINITE),
        (np.inf, 0, Cause.NOT_FINITE),
    ],
)
def test_with_foresight_a_dead_stretch_is_marked_exactly(value, offset, cause, size):
    np.testing.assert_array_equal(judged(stuck(value, offset=offset), size, True), only(cause))


@pytest.mark.parametrize("size", [1, 7, 13])
def test_live_a_rail_is_marked_from_its_first_sample_and_a_flat_line_within_100_ms(size):
    railed = judged(stuck(187_500), size)
    np.testing.assert_array_equal(railed > 0, only(1))
    assert set(railed[482:800, 0]) == {Cause.RAILED}
    flat = judged(stuck(0.5), size)
    assert set(flat[495:800, 0]) == {Cause.FLAT} and not flat[only(1) == 0].any()


def test_an_electrode_that_never_lived_is_dead_also_if_it_swaps_rails():
    data = np.zeros((800, 2))
    data[:, 1] = np.repeat([187_500, -187_500], 400)
    assert (judged(data, 160) == [Cause.FLAT, Cause.RAILED]).all()


def test_a_line_that_steps_between_levels_is_no_electrode():
    line = np.zeros((800, 1))
    line[40:43], line[400:600] = 5, 255
    assert not judged(line, 20)[40:].any()


def test_the_thresholds_are_parameters():
    short, noisy = stuck(0.5, stop=490), stuck(0.5 + 0.01 * random(320))
    assert not judged(short, 1600).any() and not judged(noisy, 1600).any()
    sooner = judged(short, 1600, thresholds=Thresholds(flat_after=Fraction(1, 20)))
    np.testing.assert_array_equal(sooner, only(Cause.FLAT, stop=490))
    looser = judged(noisy, 1600, thresholds=Thresholds(flat_within=0.1))
    np.testing.assert_array_equal(looser, only(Cause.FLAT))
    clipped = judged(EEG, 1600, thresholds=Thresholds(rail=25))
    np.testing.assert_array_equal(clipped, Cause.RAILED * (np.abs(EEG) >= 25))


def test_a_short_stay_at_the_converters_limit_is_railed():
    data = stuck(60, stop=485)
    assert not judged(data, 1600).any()
    found = judged(data, 1600, limits=[(-60, 60), None])
    np.testing.assert_array_equal(found, only(Cause.RAILED, stop=485))


def test_labels_and_rates_of_other_things():
    others = ["Trigger", "STI 014", "Status", "photodiode", "Marker0", "Accel X", "Battery", "TTL"]
    assert not any(may_be_electrode(label, RATE) for label in others)
    assert all(may_be_electrode(label, RATE) for label in ["Oz", "ch3", "Right AUX", "ECG", "A1"])
    assert not may_be_electrode("Oz", Fraction(10))
