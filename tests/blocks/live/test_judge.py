import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowbci.recording.electrodes import Detector, Thresholds
from flowbci_blocks.live.judge import Judge
from flowbci_blocks.live.stream import Stream


@given(
    st.integers(0, 10_000),
    st.sampled_from([1, 3, 12, 200]),
    st.sampled_from([Thresholds(), Thresholds(flat_within=0.01, rail=35)]),
)
def test_sparing_the_detector_lively_chunks_changes_no_mark(seed, most, thresholds):
    random = np.random.default_rng(seed)
    data, electrodes = random.normal(0, 10, (1500, 3)), [True, True, False]
    for value in (187_500, np.nan, np.inf, 0, 5, -2000):
        start, length = random.integers(1450), random.choice([1, 2, 3, 20, 60])
        data[start : start + length, random.integers(3)] = value
    edges = np.cumsum(random.integers(1, most + 1, 1500))
    detector, judge = Detector(250, electrodes, thresholds), Judge(3)
    judge.watch(250, electrodes, thresholds)
    with np.errstate(all="ignore"):  # as in a run
        for chunk in np.split(data, edges[edges < 1500]):
            values, causes = judge(chunk)
            assert np.isfinite(values).all() and (causes == detector(chunk)).all()


@pytest.mark.parametrize(
    ("kind", "own_kind", "unit", "source_id", "expected"),
    [
        ("EEG", "", "", "", True),
        ("eeg", "stim", "0", "", False),
        ("Data", "", "mV", "", True),
        ("Data", "", "", "", False),
        ("signal", "", "microvolts", "flowbci/amplitude", False),
        ("EEG", "", "microvolts", "flowbci/virtual_participant", True),
    ],
)
def test_which_channels_can_be_electrodes(kind, own_kind, unit, source_id, expected):
    stream = Stream("x", kind, 250, False, ("a",), (unit,), source_id, kinds=(own_kind,))
    assert stream.from_electrode(0) == expected
