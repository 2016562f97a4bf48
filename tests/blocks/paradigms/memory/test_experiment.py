"""memory/calibrate and memory/training on the toy person."""

import json
from itertools import pairwise

import numpy as np
import pytest
from helpers import problems
from pulse import clicks, pitch
from scipy.io import wavfile

import flowbci

TRAINING = flowbci.load("memory/training")
STIMULI = {  # beat, light, bar
    "none": (0, 0, 0),
    "constant_beat": (1, 0, 0),
    "adaptive_beat": (1, 0, 0),
    "adaptive_light": (0, 1, 0),
    "bar": (0, 0, 1),
    "bar_and_beat": (1, 0, 1),
}


def tasks(result):
    """Each unbroken stretch of a task: its start, its end and its condition."""
    edges = [event for event in result["protocol"] if event.label.endswith("/task")]
    pairs = zip(edges[::2], edges[1::2], strict=True)
    return [(float(a.time), float(b.time), a.value["condition"]) for a, b in pairs]


def metrics(folder):
    return json.loads((folder / "summary.json").read_text())["metrics"]


def test_both_graphs_have_the_published_phases():
    def outline(experiment):
        spans = experiment.check().conductors[0].outline()
        return [(span.path, span.length) for span in spans if span.depth and not span.open_ended]

    alone, whole = outline(flowbci.load("memory/calibrate")), outline(TRAINING)
    assert [length for _, length in whole] == [20, 100, 120, 30, 120] + [60, 60, 30, 60] * 6
    assert alone == whole[:5]


@pytest.mark.slow
def test_calibration_labels_as_published_and_finds_the_toys_rhythms(calibration):
    found = calibration.metrics
    assert (found["iaf"], found["itf"]) == pytest.approx((10, 6), abs=0.4) and found["auc"] > 0.9
    label, times = calibration["label"][:, 0], calibration.times["label"].round(6)
    assert not label[times < 44].any() and not label[(times >= 89) & (times < 94)].any()
    for time in range(55, 89):
        right = [event.value["right"] for event in calibration["score"] if event.time <= time]
        assert label[times == time] == pytest.approx(np.mean(right[-3:]))
    assert len(set(label)) > 2


@pytest.mark.slow
def test_each_condition_has_its_stimuli_in_its_tasks_only_also_across_a_pause(calibrated):
    run = TRAINING.prepare(params=calibrated(task=15, rest=1), seed=1)
    run.tune("protocol.paused", True, at=9)
    run.tune("protocol.paused", False, at=13)
    result = run.execute()
    stimuli, times = result["stimuli"], result.times["stimuli"].round(6)
    expected = np.zeros((len(times), 3))
    for start, end, condition in tasks(result):
        inside = (times >= start) & (times < end)
        expected[inside] = STIMULI[condition]
        if condition == "constant_beat":
            assert set(stimuli[inside, 0]) == {result.summary["params"]["iaf"]}
    np.testing.assert_array_equal(stimuli[:, :3] > 0, expected)
    order = list(dict.fromkeys(condition for _, _, condition in tasks(result)))
    assert len(tasks(result)) == 13 and any(STIMULI[order[0]])  # the pause cut a stimulus
    assert order != list(STIMULI) and set(order) == set(STIMULI) == set(result.metrics["accuracy"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("condition", "kind", "bests"),
    [("adaptive_beat", "beat", [9, 13]), ("adaptive_light", "light", [4, 8])],
)
def test_the_search_ends_near_the_hidden_frequency_in_most_seeds(
    calibrated, condition, kind, bests
):
    """It starts midway between the two bests: staying put finds neither, and a blind sweep one."""
    near = []
    for seed, best in enumerate(bests * 3):
        params = calibrated(condition, **{f"eeg.best_{kind}": best}) | {"iaf": 11, "itf": 6}
        reached = TRAINING.run(params=params, seed=seed).metrics[f"{kind}_search_hz"][condition]
        near.append(abs(reached - best) <= 1)
    assert sum(near) > len(near) / 2


@pytest.mark.slow
def test_the_search_stays_put_while_the_level_is_above_threshold(calibrated):
    params = calibrated("adaptive_beat", **{"eeg.tiredness": 0})
    result = TRAINING.run(params=params)
    assert [decision.label for decision in result["beat_decisions"]] == ["stay"] * 12
    assert set(result["stimuli"][:, 0]) == {0, params["iaf"]}


@pytest.mark.slow
def test_the_ears_get_400_hz_and_the_controllers_beat_without_clicks(calibrated, tmp_path):
    params = calibrated("adaptive_beat", task=25, rest=1, music_in="none", **{"eeg.benefit": 0})
    result = TRAINING.run("listen", params, out=tmp_path / "run", report=False)
    rate, sound = wavfile.read(tmp_path / "run/ears.wav")
    beat, times = result["stimuli"][:, 0], result.times["stimuli"]
    edges = [0, *np.flatnonzero(np.diff(beat)) + 1, len(beat) - 1]
    for first, last in pairwise(edges):
        piece = sound[round((times[first] + 0.05) * rate) : round((times[last] - 0.06) * rate)]
        if beat[first]:
            heard = pitch(piece[:, 0]), pitch(piece[:, 1])
            assert heard == pytest.approx((400, 400 + beat[first]), abs=0.05)
        else:
            assert not piece.any()
    assert len(set(beat)) >= 4 and not any(len(clicks(ear / 32768)) for ear in sound.T)


@pytest.mark.slow
def test_without_a_model_it_calibrates_and_can_be_resumed_and_replayed(cli, tmp_path):
    settings = "--set=length=short", "--set=conditions=[adaptive_beat, adaptive_light]"
    command = "run", "memory/training", *settings, "--no-report", "--participant=01"
    assert cli(*command, "--duration=175").returncode == 0  # in the second condition's 3-back
    (first,) = tmp_path.glob("runs/sub-01/ses-01/*")
    assert cli("resume", first, "--no-report").returncode == 0
    second = first.with_name(first.name.replace("run-01", "run-02"))
    before, after = metrics(first), metrics(second)
    assert len(before["accuracy"]) == 3 and len(after["accuracy"]) == 4
    assert before["n_back_tallies"].items() < after["n_back_tallies"].items()
    assert [tally[0] for tally in after["n_back_tallies"].values()] == [2, 6, 5, 6, 5, 6, 5]
    for key in ("threshold", "iaf", "itf"):
        assert before[key] == after[key]
    assert after["beat_search_hz"] and after["light_search_hz"]
    assert flowbci.replay(first).identical and flowbci.replay(second).identical


@pytest.mark.slow
def test_a_participants_calibration_is_carried_on_and_the_study_has_a_report(cli, tmp_path):
    common = "--set=length=short", "--no-report", "--participant=01", "--set=eeg.iaf=11.5"
    assert cli("run", "memory/calibrate", *common).returncode == 0
    done = cli("run", "memory/training", *common, "--set=conditions=[none, constant_beat]")
    assert done.returncode == 0 and "warning" not in done.stderr
    calibration, training = sorted(tmp_path.glob("runs/sub-01/*/*"))
    before, after = metrics(calibration), metrics(training)
    assert before["threshold"] == after["threshold"] and "calibration" not in after["accuracy"]
    beats = [e.value["right"] - 400 for e in flowbci.replay(training).result["beat"]]
    assert beats[-1] == pytest.approx(before["iaf"]) and abs(before["iaf"] - 11.5) < 0.6
    assert cli("report", "runs").returncode == 0
    page = (tmp_path / "runs/report.html").read_text(encoding="utf-8")
    assert "Too few people" in page and f"{after['accuracy']['none']:.3f}" in page


@pytest.mark.slow
def test_mistakes_are_named(calibrated):
    assert (
        "Did you mean 'adaptive_beat'" in problems(TRAINING, params=calibrated("adaptiv_beat"))[0]
    )
    assert "--set iaf=" in problems(TRAINING, params=calibrated() | {"iaf": None})[0]


@pytest.mark.parametrize("rig", ["live", "tcp", "lsl"])
def test_training_asks_for_the_flicker_consent_whoever_draws_the_light(cli, rig):
    done = cli("run", "memory/training", "--rig", rig)
    assert done.returncode == 2 and "photosensitive" in done.stderr
    assert not flowbci.load("memory/calibrate").flickers(rig) and not TRAINING.flickers()
