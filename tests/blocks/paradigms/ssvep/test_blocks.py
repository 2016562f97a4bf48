from fractions import Fraction

import control
import numpy as np
import pytest
from helpers import block, close, problems, random
from scipy import signal as sp

from flowbci.engine import Grid, Window
from flowbci.testing import feed, signal
from flowbci_blocks.paradigms.ssvep.model import load_model, published_models

CYCLE = np.r_[np.full(17, 0.75), np.full(33, -0.75)]


def windows(*rows, rate=1000):
    spec = Window(Grid(Fraction(20)), ("x",), length=len(rows[0]), sample_rate=Fraction(rate))
    return spec, np.array(rows)


def test_the_stimulus_takes_its_contrast_at_the_start_of_each_cycle():
    contrast = np.zeros(200)
    contrast[20:120], contrast[150:] = 1, 0.5
    close(feed(block("ssvep_stimulus"), (signal(), contrast)), np.kron([0, 1, 1, 0.5], CYCLE))


def test_brain_is_the_model_with_gain_delay_and_noise():
    model, stimulus = load_model("tf2040_5_1_1s"), np.tile(CYCLE, 200)
    plant = control.c2d(control.ss(control.tf(model.numerator, model.denominator)), 0.001)
    brain = block("brain", model="tf2040_5_1_1s", gain=0.8, noise=0.5)
    measured, response = feed(brain, (signal(), stimulus))
    close(response, 0.8 * control.forced_response(plant, U=stimulus).outputs)
    assert (measured[55:] - response[:-55]).std() == pytest.approx(0.5, rel=0.03)


def test_habituation_wears_the_response_down_and_rest_restores_it():
    brain = block("brain", model="tf2040_1_1", habituation=0.4, habituation_time=5)
    stimulus = np.kron(np.repeat([1, 0, 1], [800, 800, 20]), CYCLE)
    tired, fresh = (
        feed(b, (signal(), stimulus))[1] for b in (brain, block("brain", model="tf2040_1_1"))
    )
    assert np.ptp(tired[39_000:40_000]) / np.ptp(fresh[39_000:40_000]) == pytest.approx(
        0.6, abs=0.01
    )
    assert np.ptp(tired[80_000:80_400]) / np.ptp(fresh[80_000:80_400]) > 0.95


@pytest.mark.parametrize("name", published_models())
def test_models_saturate_near_the_published_level(name):
    model = load_model(name)
    response = feed(block("brain", model=name), (signal(), np.tile(CYCLE, 100)))[1][-1000:, 0]
    amplitude = 2 * abs(np.fft.rfft(response)[20]) / 1000
    assert model.steady_amplitude() == pytest.approx(amplitude, rel=0.02)
    assert amplitude == pytest.approx(model.saturation, rel=0.25)


def test_fbf_is_the_hamming_periodogram():
    x = random(4, 500) + 2
    density = sp.periodogram(x, 1000, sp.get_window("hamming", 500, False))[1]
    close(feed(block("fbf"), windows(*x)), density[:, 10])
    close(feed(block("fbf", weights=[2, -1]), windows(*x)), 2 * density[:, 10] - density[:, 20])


def test_tbf_is_the_weighted_sum_of_band_passed_channels():
    x = random(2000, 3)
    x[0] = 0
    filtered = sp.sosfilt(sp.butter(2, [1, 100], "band", fs=1000, output="sos"), x, axis=0)
    tbf = block("tbf", weights={"oz": 0.5, "O1": -2})
    close(feed(tbf, (signal(1000, ["O1", "O2", "Oz"]), x + 900)), filtered @ [-2, 0, 0.5])


def test_peak_extrapolation():
    rows = [9, 0, 1, 0, 2, 0, 0, 5, 0, 7], [0, 0, 3, 3, 0, 0, 0, 0, 0, 0], list(range(10))
    assert feed(block("peak_extrapolation"), windows(*rows))[:, 0].tolist() == [7, 3, 0]
    assert feed(block("peak_extrapolation", lead="5 ms"), windows(*rows))[:, 0].tolist() == [
        12,
        3,
        0,
    ]


def test_a_model_file_needs_only_its_transfer_function(write):
    model = load_model(
        write("flowbci_model: 1\nnumerator: [900]\ndenominator: [1, 9, 4e3]\nfrequency: 10")
    )
    assert model.envelope_band == [7, 13] and model.cycle == Fraction(1, 10)
    assert model.reference == pytest.approx(0.6 * model.steady_amplitude(), rel=0.01)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "flowbci_model: 1\nnumerator: [1]\ndenominator: [1, -2]",
            "m.yaml:3: denominator: the model is unstable",
        ),
        (
            "flowbci_model: 1\nnumerator: [1]\ndenominator: [1, 2]\ndealy: 1",
            "m.yaml:4: unknown key 'dealy'. Did you mean 'delay'",
        ),
        ("flowbci: 1\nblocks: {}", "is not a brain model"),
    ],
)
def test_a_bad_model_file_is_reported_once_at_its_line(write, text, expected):
    (message,) = problems("ssvep/envelope_control", params={"model": write(text, "m.yaml")})
    assert expected in message
