"""R peaks against cardiologists' annotations and against made-up hearts, and the measures."""

import struct
from fractions import Fraction

import numpy as np
import pytest
import scipy
from helpers import block, problems, random

import flowbci
from flowbci.engine import Grid, Window
from flowbci.testing import check_block, feed, signal
from flowbci_blocks.heart.beats import measures


def found_in(ecg, rate):
    beats = feed(block("r_peaks"), (signal(rate), np.pad(ecg, (0, rate // 2), "edge")))
    return np.array([float(beat.time) for beat in beats])


def worst_score(found, true, within=0.05):
    """The lower of sensitivity and precision."""
    hits = (np.abs(found[:, None] - true) < within).any(0).sum()
    return hits / max(len(found), len(true))


def hrv_of(path, **params):
    result = flowbci.load("heart/hrv").run(params={"recording": path} | params)
    return np.array([float(beat.time) for beat in result["beats"]]), result


@pytest.fixture(scope="module")
def annotated(shared_data):
    ecg = np.loadtxt(shared_data / "ecg" / "ecg.csv", delimiter=",", skiprows=1)[:, 1]
    return ecg, np.loadtxt(shared_data / "ecg" / "beats.csv", delimiter=",", skiprows=1, usecols=0)


def test_the_graph_finds_the_annotated_beats(shared_data, annotated):
    found, result = hrv_of(shared_data / "ecg" / "ecg.csv")
    true = annotated[1] / 360
    assert worst_score(found, true) >= 0.995
    intervals = 1000 * np.diff(true)
    expected = {
        "heart_rate": 60_000 / intervals.mean(),
        "sdnn": intervals.std(ddof=1),
        "rmssd": np.sqrt(np.mean(np.diff(intervals) ** 2)),
        "cvrr": intervals.std(ddof=1) / intervals.mean(),
    }
    assert {key: result.metrics[key] for key in expected} == pytest.approx(expected, rel=0.01)
    assert result["hrv"][40:, 0] == pytest.approx(expected["heart_rate"], rel=0.05)


SPOILT = {
    "inverted, in volts": lambda x, t: -x / 1000 + 0.3,
    "noise": lambda x, t: x + 0.2 * random(len(x)),
    "mains and wander": lambda x, t: x + np.sin(2 * np.pi * 50 * t) + 2 * np.sin(2 * t),
    "a tenfold drop": lambda x, t: (x + 0.3) * np.where(t > 100, 0.1, 1),
    "a tenfold rise": lambda x, t: (x + 0.3) * np.where(t > 100, 10, 1),
    "an artefact at the start": lambda x, t: x + 50 * (abs(t - 1.4) < 0.02),
}


@pytest.mark.slow
@pytest.mark.parametrize("how", SPOILT)
def test_a_spoilt_recording(annotated, how):
    ecg, true = annotated
    found = found_in(SPOILT[how](ecg, np.arange(len(ecg)) / 360), 360)
    assert worst_score(found, true / 360) > 0.99


@pytest.mark.slow
@pytest.mark.parametrize("rate", [64, 125, 1000])
def test_other_sampling_rates(annotated, rate):
    ecg = scipy.signal.resample_poly(annotated[0], rate, 360, padtype="line")
    assert worst_score(found_in(ecg, rate), annotated[1] / 360, within=0.01) >= 0.995


def heart(time, beats, ectopic=(), t_wave=0.3):
    def waves(at, width):
        return np.exp(-0.5 * ((time[:, None] - np.asarray(at)) / width) ** 2).sum(1)

    normal = (
        waves(beats, 0.01) - 0.3 * waves(beats + 0.03, 0.01) + t_wave * waves(beats + 0.24, 0.04)
    )
    return normal - 1.8 * waves(ectopic, 0.03) + 0.6 * waves(np.add(ectopic, 0.28), 0.06)


TIME = np.arange(30 * 250) / 250
BEATS = 0.4 + np.cumsum(np.r_[0, 0.8 + 0.05 * random(35)])


@pytest.mark.parametrize(
    ("beats", "ectopic", "t_wave"),
    [
        (BEATS, [], 1.2),
        (np.arange(0.5, 29.5, 1.9), [], 0.3),
        (np.arange(0.5, 29.5, 0.34), [], 0.15),
        (BEATS[::2], BEATS[::2] + 0.5, 0.3),
        (np.cumsum(np.random.default_rng(0).uniform(0.35, 1.2, 35)), [], 0.3),
    ],
    ids=["tall T waves", "32 a minute", "176 a minute", "bigeminy", "fibrillation"],
)
def test_unusual_hearts(beats, ectopic, t_wave):
    ecg = heart(TIME, beats, ectopic, t_wave) + 0.02 * random(len(TIME))
    assert worst_score(found_in(ecg, 250), np.r_[beats, ectopic], within=0.01) == 1


def test_beats_do_not_depend_on_the_chunks_and_come_soon():
    given = signal(250), heart(TIME, BEATS) + 0.05 * random(len(TIME))
    check_block(block("r_peaks"), given)
    lags = [beat.lag for beat in feed(block("r_peaks"), given) if beat.time > 4]
    assert len(lags) > 25 and max(lags) < 0.5


def test_the_measures_skip_gaps_and_if_asked_ectopic_beats():
    times = np.cumsum([0, *[0.9, 1.1] * 5, 20, *[0.9, 1.1] * 5])
    sdnn = 100 * np.sqrt(20 / 19)
    assert measures(times) == pytest.approx([60, sdnn, 200, sdnn / 1000])
    times = np.cumsum([0, *[1.0] * 8, 0.6, 1.4, *[1.0] * 8])
    assert measures(times)[2] > 200 and measures(times, 0.2) == pytest.approx([60, 0, 0, 0])
    assert measures(times[:2]) is None


def test_the_measures_of_a_window():
    spec = Window(Grid(Fraction(1)), length=len(TIME), sample_rate=Fraction(250))
    found, flat = feed(block("heart_features"), (spec, np.array([heart(TIME, BEATS), 0 * TIME])))
    assert found == pytest.approx(measures(BEATS), rel=0.01) and not flat.any()


def saved(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.6f", ",", header=header, comments="")
    return path


@pytest.mark.slow
@pytest.mark.parametrize("how", ["random steps", "lost samples", "packets"])
def test_uneven_time_stamps(tmp_path, how):
    chance = np.random.default_rng(0)
    time = {
        "random steps": np.cumsum(np.r_[0, chance.uniform(0.002, 0.014, 3750)]),
        "lost samples": TIME[np.r_[True, chance.random(len(TIME) - 1) > 0.15]],
        "packets": TIME,
    }[how]
    stamps = np.arange(len(time)) // 10 / 25 if how == "packets" else time
    found, _ = hrv_of(saved(tmp_path / "ecg.csv", "time,ECG", stamps, heart(time, BEATS)))
    assert worst_score(found, BEATS, within=0.01) == 1


def test_the_channel_is_found_or_asked_for(tmp_path):
    columns = TIME, random(len(TIME)), heart(TIME, BEATS)
    assert len(hrv_of(saved(tmp_path / "a.csv", "time,Cz,EKG1", *columns))[0]) == len(BEATS)
    path = saved(tmp_path / "b.csv", "time,Cz,AUX", *columns)
    assert "Name one of Cz, AUX" in problems("heart/hrv", params={"recording": path})[0]
    assert len(hrv_of(path, channel="AUX")[0]) == len(BEATS)
    found, noise = hrv_of(path, channel="Cz")
    assert not len(found) and noise.metrics["heart_rate"] is None
    assert "no heartbeat" in str(noise.summary["warnings"])


def xdf_stream(number, name, rate, label, stamps, values):
    """The chunks of one float64 stream, as LabRecorder writes them."""

    def chunk(tag, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, number) + body

    header = (
        f"<info><name>{name}</name><type>{name}</type><channel_count>1</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>double64</channel_format>"
        f"<desc><channels><channel><label>{label}</label></channel></channels></desc></info>"
    )
    samples = b"".join(struct.pack("<Bdd", 8, *pair) for pair in zip(stamps, values, strict=True))
    return chunk(2, header.encode()) + chunk(3, struct.pack("<BI", 4, len(stamps)) + samples)


def test_an_uneven_second_stream_keeps_the_time_of_the_eeg(tmp_path):
    time = 2 + np.cumsum(np.random.default_rng(0).uniform(0.003, 0.012, 3700))
    header = b"<info><version>1.0</version></info>"
    (path := tmp_path / "two.xdf").write_bytes(
        b"XDF:"
        + struct.pack("<BIH", 4, len(header) + 2, 1)
        + header
        + xdf_stream(1, "EEG", 250, "Cz", 900 + TIME, random(len(TIME)))
        + xdf_stream(2, "ECG", 0, "chest", 900 + time, heart(time, BEATS))
    )
    assert worst_score(hrv_of(path)[0], BEATS[BEATS > 2.04], within=0.01) == 1
