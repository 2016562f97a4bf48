"""The shipped controllers against the published figures (Silva, University of Coimbra, 2019)."""

import numpy as np
import pytest
from helpers import close, xdf_streams
from scipy import signal as sp

import flowbci
from flowbci_blocks.paradigms.ssvep.model import load_model

ENVELOPE = flowbci.load("ssvep/envelope_control")
PUBLISHED = {
    "tf2040_1_1": (0.29, 0.0158, 0.0174),
    "tf2040_2_4_1s": (0.19, 0.0054, 0.0044),
    "tf2040_5_1_1s": (0.29, 0.0122, 0.0122),
    "tf2040_6_2_1s": (0.29, 0.0108, 0.0147),
}


@pytest.mark.parametrize("model", PUBLISHED)
@pytest.mark.parametrize(("column", "lead"), [(1, 0), (2, "55 ms")])
def test_steady_fbf_is_as_published(model, column, lead):
    result = ENVELOPE.run(params={"model": model, "reference": PUBLISHED[model][0], "lead": lead})
    assert result.metrics["steady_fbf"] == pytest.approx(PUBLISHED[model][column], rel=0.15)
    assert result.metrics["steady_fbf"] == pytest.approx(result["fbf"][-100:].mean())


@pytest.mark.parametrize(
    ("name", "delay"), [("power_control", 0.055), ("power_control", 0), ("smith_control", 0.055)]
)
def test_control_on_power_swings_at_about_1_hz(name, delay):
    result = flowbci.load(f"ssvep/{name}").run(params={"delay": delay})
    hertz, power = sp.periodogram(result["fbf"][40:, 0], 20, nfft=2000)
    assert 0.7 <= hertz[power.argmax()] <= 1.6
    assert result.metrics["swing_hz"] == pytest.approx(hertz[power.argmax()], abs=0.05)
    assert result.metrics["ripple"] > 5 * ENVELOPE.run().metrics["ripple"]


@pytest.mark.slow
def test_envelope_control_equals_a_plain_script_with_a_wrong_model_and_noise():
    params = {"plant": "tf2040_1_2_1s", "gain": 0.8, "delay": 0.2, "noise": 0.5, "lead": 0.02}
    result = ENVELOPE.run(params=params, duration=4)
    noise = result["tbf"][:, 0] - np.r_[np.zeros(200), result["response"][:-200, 0]]
    assert noise.std() == pytest.approx(0.5, rel=0.05)

    def respond(name, stimulus, delay=0):
        model = load_model(name)
        b, a, _ = sp.cont2discrete((model.numerator, model.denominator), 0.001)
        return np.r_[np.zeros(delay), sp.lfilter(b[0], a, stimulus)][: len(stimulus)]

    def envelope(x):
        window = np.r_[np.zeros(50), abs(sp.lfilter(*sp.butter(2, [17, 23], "band", fs=1000), x))][
            -100:
        ]
        peaks = sp.find_peaks(window)[0][-2:]
        return (
            np.polyval(np.polyfit(peaks, window[peaks], 1), 119)
            if len(peaks) == 2
            else window[peaks].sum()
        )

    contrast, errors, alpha = [0], [], np.exp(-0.5)
    for _ in range(79):
        stimulus = np.kron(contrast, np.r_[np.full(17, 0.75), np.full(33, -0.75)])
        measured = 0.8 * respond("tf2040_1_2_1s", stimulus, 200) + noise[: len(stimulus)]
        errors.append(envelope(measured) - envelope(respond("tf2040_1_1", stimulus, 200)))
        correction = sp.lfilter([(1 - alpha) ** 2], np.poly([alpha] * 2), errors)[-1]
        contrast.append(int(envelope(respond("tf2040_1_1", stimulus)) + correction < 0.29))
    assert 0.3 < np.mean(contrast) < 0.95
    assert result["contrast"][::50, 0].tolist() == contrast


@pytest.mark.slow
def test_band_power_of_real_eeg_equals_scipy(cli, shared_data, tmp_path):
    recording = shared_data / "ssvep_muse" / "responder_run1.csv"
    assert (
        cli(
            "run", "basics/band_power", "--set", f"recording={recording}", "--out", "run"
        ).returncode
        == 0
    )
    eeg = np.loadtxt(recording, delimiter=",", skiprows=1)[:, 1:6]
    filtered = sp.sosfilt(sp.butter(2, [8, 30], "band", fs=256, output="sos"), eeg, axis=0)
    starts = [start for j in range(3000) if (start := j * 64 // 5) + 128 <= len(eeg)]
    hertz, density = sp.welch(
        np.array([filtered[s : s + 128] for s in starts]), 256, nperseg=64, axis=1
    )
    expected = density[:, (hertz >= 18) & (hertz <= 22)].sum(1) * 4
    streams = xdf_streams(tmp_path / "run")
    np.testing.assert_allclose(streams["power"]["time_series"], expected, rtol=1e-9)
    close(np.floor(streams["power"]["time_stamps"] * 256 + 1e-6), np.add(starts, 127))
    assert {"1", "2"} <= {label for label, _ in streams["events"]["time_series"]}
