import json
import os
from fractions import Fraction
from itertools import pairwise

import mne
import numpy as np
import pytest
from helpers import block, random, wait_for, xdf_streams
from scipy import signal as sp

import flowbci
from flowbci import shipped
from flowbci.engine import Event, Events
from flowbci.testing import feed, signal
from flowbci_blocks.paradigms.alpha.indices import learning_indices

TRAINING = flowbci.load("alpha/training")


def calibrate(opened, closed, **params):
    return flowbci.load("alpha/calibrate").run(
        params={"eyes_open": opened, "eyes_closed": closed, **params}
    )


def test_the_band_and_threshold_of_real_eeg(shared_data):
    files = [shared_data / "rest" / f"eyes_{state}.edf" for state in ("open", "closed")]
    metrics = calibrate(*files, channel="cz").metrics
    assert metrics["iaf"] == pytest.approx(10.6, abs=0.5) and metrics["fallback"] is False
    assert [metrics["ltf"], metrics["htf"]] == pytest.approx([7.6, 13.4], abs=1)

    x = mne.io.read_raw_edf(files[0], verbose=False).get_data("Cz..")[0]
    assert not x[-128:].any()  # padding, which is invalid
    x = x[:-128]
    windows = np.lib.stride_tricks.sliding_window_view(x, 320)[::20]
    amplitude = np.abs(
        np.fft.rfft((windows - windows.mean(1, keepdims=True)) * sp.get_window("hann", 320))
    )
    hertz = np.arange(161) / 2
    upper, broad = (
        np.convolve(amplitude[:, (hertz >= low) & (hertz <= high)].mean(1), np.ones(10), "valid")
        for low, high in ((metrics["iaf"], metrics["htf"]), (4, 30))
    )
    assert metrics["threshold"] == pytest.approx(np.median(upper / broad), rel=1e-9)
    assert metrics["range"] == pytest.approx(
        np.percentile(upper / broad, [1, 99]) * [1, 1.2], rel=1e-9
    )


def eeg_file(write, name, scale, alpha, seed):
    drive = random(2, 250 * 60, seed=seed)
    x = scale * sp.lfilter([1], [1, -0.9], drive[0]) + alpha * sp.lfilter(
        *sp.butter(2, [9, 10], "band", fs=250), drive[1]
    )
    return write("time,Cz\n" + "".join(f"{k / 250},{value}\n" for k, value in enumerate(x)), name)


def test_no_crossing_or_no_peak_gives_the_stated_fallback_and_a_warning(write):
    opened = eeg_file(write, "open.csv", 1, 0, 1)
    louder = eeg_file(write, "louder.csv", 2, 30, 2)
    result = calibrate(opened, louder)
    iaf = result.metrics["iaf"]
    assert iaf == pytest.approx(9.5, abs=0.4) and result.metrics["fallback"] is True
    assert [result.metrics["ltf"], result.metrics["htf"]] == pytest.approx([iaf - 4, iaf + 2])
    assert "do not cross" in result.summary["warnings"][0]
    assert (
        calibrate(opened, louder, ltf=7, htf=13).metrics.items()
        >= {"htf": 13, "fallback": False}.items()
    )

    result = calibrate(opened, eeg_file(write, "no_alpha.csv", 1, 0, 3))
    assert [result.metrics[key] for key in ("ltf", "iaf", "htf", "fallback")] == [6, 10, 12, True]
    assert "no alpha peak" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("sets", "following"),
    [
        ([[9, 9, 0], [9, 9, 1], [9, 9, 2]], 60),
        ([[9, 9, 2], [9, 9, 1], [9, 9, 3]], 55),
        ([[9, 0], [9, 1], [9, 2]], 50),
        ([[9, 0, 0], [9, 0, 1], [9, 0, 2]], 45),
    ],
)
def test_the_threshold_rule(sets, following):
    baseline = (
        Events(),
        [Event(Fraction(0), "baseline", {"percentiles": np.linspace(0, 10, 101).tolist()})],
    )
    width = len(sets[0])
    phases = [
        Event(Fraction(width * n + side * width), label)
        for n in range(3)
        for side, label in enumerate(["start/set", "end/set"])
    ]
    rule = block("threshold_rule")
    distance = feed(
        rule, (signal(1), [*np.ravel(sets), 5]), baseline, (Events(), phases), (None, None)
    )
    assert rule.metrics()["next_percentile"] == following and rule.metrics()["threshold"] == 5
    assert distance[0, 0] == pytest.approx(4 / (1.2 * 9.9 - 5))


def test_the_indices_of_a_worked_example():
    sessions = [[1, 2, 3], [2, 2, 5], [3, 3, 3], [4, 6, 8]]
    assert learning_indices(sessions) == pytest.approx(
        {
            "IntraA1": (1.5 + 1.5 + 0 + 3) / 4,
            "IntraA2": (2 + 1.5 + 0 + 1) / 4,
            "IntraS": (1 + 1.5 + 0 + 2) / 4,
            "InterA1": (4.5 - 2.5) / 2.5,
            "InterA2": (7 - 1.5) / 1.5,
            "InterS": 1.2,
        }
    )
    assert learning_indices(sessions[:1])["InterS"] is None


@pytest.mark.slow
@pytest.mark.parametrize(("learning", "verdict"), [(6, "Learner:"), (0, "Non-learner:")])
def test_four_visits_follow_the_rule_and_tell_a_learner_from_a_non_learner(
    cli, tmp_path, learning, verdict
):
    # A third of the published length, so the toy learns faster.
    lengths = {
        "rounds": 1,
        "eyes": 40,
        "sets": 5,
        "blocks": 1,
        "trial": 60,
        "short_rest": 2,
        "rest": 2,
    }
    params = {"length": lengths, "learning": learning}
    visits = [
        TRAINING.run(params=params, out=tmp_path, report=False, participant="7").metrics
        for _ in range(4)
    ]
    assert visits[0]["percentile"] == 50
    for before, after in pairwise(visits):
        rose = (np.diff(before["set_means"]["upper_alpha"]) > 0).all()
        step = 5 + 5 * rose if before["time_above"] > 0.6 else -5 * (before["time_above"] < 0.4)
        assert after["percentile"] == before["percentile"] + step
        assert [after[key] for key in ("iaf", "htf", "range")] == [
            before[key] for key in ("iaf", "htf", "range")
        ]
    assert (visits[-1]["percentile"] > 50) == bool(learning)
    assert cli("report", "sub-7").returncode == 0
    page = (tmp_path / "sub-7/report.html").read_text(encoding="utf-8")
    assert verdict in page and "InterA2" in page and "theta" in page


@pytest.mark.slow
def test_sham_gives_the_other_runs_feedback_trial_by_trial(tmp_path):
    real = TRAINING.run(params={"length": "short"}, out=tmp_path, report=False)
    sham = TRAINING.run(params={"length": "short", "sham": tmp_path}, seed=1)
    np.testing.assert_equal(sham["feedback"], real["feedback"])
    assert real["feedback"].std() > 0 and not np.allclose(sham["raua"], real["raua"])
    assert not real["feedback"][real["training"] == 0].any()


@pytest.mark.slow
def test_the_replay_rig_plays_a_recording_through_the_protocol(tmp_path):
    first = TRAINING.run(params={"length": "short"}, out=tmp_path, report=False)
    again = TRAINING.run("replay", {"length": "short", "recording": tmp_path})
    assert again.metrics["set_means"] == first.metrics["set_means"]


HANGS = """
    import os, time
    from flowbci.engine import Block, Events

    class Hang(Block, name="hang"):
        inputs, outputs = {"in": Events}, {}

        def step(self, events):
            if "HANG" in os.environ and any(e.value["path"] == "set[3]/block/rest" for e in events):
                time.sleep(2)
                open("hung", "w").close()
                time.sleep(600)
"""


@pytest.mark.slow
def test_a_run_killed_in_its_third_set_resumes_there_with_its_calibration(
    launch, cli, write, tmp_path
):
    plugin = write(HANGS, "hang.py")
    text = (shipped.ROOT / "alpha/training.yaml").read_text()
    (tmp_path / "training.yaml").write_text(
        text.replace("\nblocks:\n", "\nblocks:\n  hang: {type: hang, in: protocol}\n")
    )
    flags = "--plugin", "hang.py", "--no-report"
    process = launch(
        "run",
        "training.yaml",
        "--set=length=short",
        "--participant=1",
        *flags,
        env={**os.environ, "HANG": "1"},
    )
    wait_for((tmp_path / "hung").exists)
    process.kill()
    process.wait()
    (first,) = (tmp_path / "runs/sub-1/ses-01").iterdir()
    before = (first / "signals.xdf").read_bytes()
    assert cli("resume", first, *flags).returncode == 0

    second = first.with_name(first.name.replace("run-01", "run-02"))
    metrics = json.loads((second / "summary.json").read_text())["metrics"]
    whole = TRAINING.run(
        params={"length": "short"}, out=tmp_path / "whole", report=False, participant=1
    ).metrics
    assert json.loads(xdf_streams(second)["protocol"]["time_series"][0][1])["path"] == "set[3]"
    assert [metrics[key] for key in ("iaf", "htf", "threshold")] == [
        whole[key] for key in ("iaf", "htf", "threshold")
    ]
    sets = metrics["set_means"]["upper_alpha"]
    assert len(sets) == 3 and sets[:2] == whole["set_means"]["upper_alpha"][:2]
    assert (first / "signals.xdf").read_bytes() == before and len(
        xdf_streams(first)["eeg"]["time_stamps"]
    ) > 54 * 500
    assert "percentile" in (tmp_path / "runs/sub-1/carried.yaml").read_text()
    assert flowbci.replay(second, plugins=[plugin]).identical
