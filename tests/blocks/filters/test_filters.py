import numpy as np
import pytest
from helpers import block, close, random
from scipy import signal as sp

from flowbci.testing import feed, signal
from flowbci_blocks.filters import sections

EEG = signal(500, ["EEG Cz", "Pz..", "Oz"], "uV"), random(2000, 3)


@pytest.mark.parametrize(
    ("params", "sos"),
    [
        ({"band": [8, 30], "order": 2}, sp.butter(2, [8, 30], "band", fs=500, output="sos")),
        ({"stop": [45, 55]}, sp.butter(4, [45, 55], "stop", fs=500, output="sos")),
        (
            {"highpass": "4 Hz", "design": "chebyshev1", "order": 6, "ripple": 1},
            sp.cheby1(6, 1, 4, "high", fs=500, output="sos"),
        ),
        ({"lowpass": 40, "design": "chebyshev2"}, sp.cheby2(4, 40, 40, fs=500, output="sos")),
        ({"notch": 50}, sp.tf2sos(*sp.iirnotch(50, 30, 500))),
    ],
)
def test_recursive_filters_equal_scipy(params, sos):
    close(feed(block("filter", **params), EEG), sp.sosfilt(sos, EEG[1], axis=0))


def test_fir_filter_equals_scipy_and_states_its_delay():
    fir = block("filter", band=[8, 30], design="fir", order=100)
    taps = sp.firwin(101, [8, 30], pass_zero=False, fs=500)
    close(feed(fir, EEG), sp.lfilter(taps, 1, EEG[1], axis=0))
    assert fir.notes == ["the FIR filter delays by 100 ms"]


def test_a_low_narrow_band_is_stable():
    assert np.abs(np.roots(sp.butter(4, [0.5, 4], "band", fs=1000)[1])).max() > 1
    output = feed(block("filter", band=[0.5, 4]), (signal(), random(200_000)))
    assert np.abs(output).max() < 1


def test_a_settled_filter_does_not_ring_on_an_offset():
    offset = EEG[0], EEG[1] + 60_000
    assert np.abs(feed(block("filter", band=[1, 40]), offset)).max() > 10_000
    assert np.abs(feed(block("filter", band=[1, 40], settle=True), offset)).max() < 5


def test_filters_work_without_the_private_scipy_loop(monkeypatch):
    expected = feed(block("filter", band=[8, 30]), EEG)
    monkeypatch.setattr(sections, "import_module", lambda name: None)
    monkeypatch.setattr(sections, "fastest_kernel", sections.fastest_kernel.__wrapped__)
    assert sections.fastest_kernel() is sections.public_kernel
    np.testing.assert_array_equal(
        feed(block("filter", band=[8, 30]), EEG, cuts=[1, 1, 2]), expected
    )


@pytest.mark.parametrize(
    ("before", "after", "up", "down"), [(1200, 1000, 5, 6), (250, 500, 2, 1), (240, 60, 1, 4)]
)
def test_resample_is_resample_poly_made_causal(before, after, up, down):
    x = random(2400, 2)
    output = feed(block("resample", rate=after), (signal(before, 2), x))
    lag = 10 * after // min(before, after)
    close(output[lag:], sp.resample_poly(x, up, down)[:-lag])


def test_moving_average():
    x = EEG[1][:, 0]
    expected = [x[max(0, k - 49) : k + 1].mean() for k in range(len(x))]
    close(feed(block("moving_average", length=0.1), EEG)[:, 0], expected)
