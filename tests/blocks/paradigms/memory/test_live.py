"""The live rigs across real processes: LSL, the window, keys, a sound server and outside scenes."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from amplifier import Amplifier, unique
from helpers import wait_for
from pulse import RATE, own_clicks

import flowbci

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb and PulseAudio"),
]

TRAINING = flowbci.load("memory/training")
QUICK = {"digits.answer_within": 0.9, "digits.gap": 0.1, "ears.rate": RATE, "eeg.wait": 60}
QUICK |= {
    f"{k}_search.{p}": v for k in ("beat", "light") for p, v in [("every", 2), ("too_many", 2)]
}


@pytest.fixture
def resting(calibration):
    """An amplifier on a person who never leaves rest, so that the search keeps moving."""
    eeg, labels = calibration["eeg"][2500:21_000], calibration.specs["eeg"].channels
    with Amplifier(rate=500, labels=labels, chunk=10, shape=lambda i: eeg[i % len(eeg)]) as sender:
        yield QUICK | {"stream": sender.name}


def play(run, folder, xvfb, enough):
    """Press Space when asked to and Right at each digit, and Esc once there is `enough`.

    Gives the result, and from each look at the screen a corner's and the digit's brightness.
    """
    events, looks, done = [], [], 0

    def see(now, chunks):
        for name in ("protocol", "answers", "score", "light"):
            events.extend(chunks.get(name, ()))

    def look():
        nonlocal done
        shot = xvfb.screenshot()
        if 0 < shot[240, 200, 0] < 60:  # the card is there
            looks.append((int(shot[5, 5, 0]), shot[180:300, 280:360].max()))
        for event in events[done : (done := len(events))]:
            if event.label == "start/ready":
                xvfb.press("space")
            elif event.label == "shown" and isinstance(event.value, int):
                xvfb.press("Right")
        return future.done() or enough(events, looks)

    with xvfb.for_children(), ThreadPoolExecutor() as pool:
        future = pool.submit(run.execute, folder, False, True, [see], True)
        try:
            wait_for(look)
            xvfb.press("Escape")
            return future.result(60), looks
        finally:
            run.stop()


def test_the_window_shows_digits_under_pulsed_light_and_times_the_keys(
    calibrated, resting, xvfb, pulse, tmp_path
):
    def frequencies(events):
        return {e.value.get("frequency") for e in events if isinstance(e.value, dict)} - {None}

    def enough(events, looks):
        answered = [e for e in events if e.label == "score" and e.value["answer"]]
        return len(answered) >= 2 and len(frequencies(events)) >= 3 and len(looks) > 100

    params = calibrated("adaptive_light", rest=1, **resting) | {"digits.answer_within": 1.5}
    result, looks = play(TRAINING.prepare("live", params), tmp_path / "run", xvfb, enough)
    corners, digit_areas = zip(*looks, strict=True)
    assert result.summary["reason"] == "Esc was pressed" and max(digit_areas) == 255
    assert 64 <= min(corners) < 90 and 165 < max(corners) <= 191 and len(set(corners)) > 10
    assert frequencies(result["light"]) <= set(result["stimuli"][:, 1])
    assert not pulse.heard().any()

    digits = {e.value["trial"]: e for e in result["digits"] if e.label == "digit"}
    frames = {e.value: e.time for e in reversed(result["answers"]) if e.label == "shown"}
    keys = [e.time for e in result["answers"] if e.label == "key/right"]
    answered = [event.value for event in result["score"] if event.value["answer"]]
    assert len(answered) >= 2
    for score in answered:
        frame = frames[score["trial"]]
        assert frame > digits[score["trial"]].time
        assert score["reaction_time"] == float(min(key for key in keys if key >= frame) - frame)
        assert score["right"] == digits[score["trial"]].value["match"]
    assert flowbci.replay(tmp_path / "run").identical


@contextmanager
def outside_scene(rig, output):
    """Starts the client, and gives the params that lead a run to it."""
    if rig == "tcp":
        with socket.create_server(("127.0.0.1", 0)) as free:
            params = {"port": free.getsockname()[1]}
    else:
        params = {f"answers.{name}_stream": unique() for name in ("task", "stimuli", "answers")}
    client = Path(__file__).with_name("scene_client.py")
    command = [sys.executable, client, rig, *map(str, params.values())]
    with output.open("w") as file, subprocess.Popen(command, stdout=file) as process:
        try:
            yield params
        finally:
            process.kill()


@pytest.mark.parametrize(("rig", "condition"), [("tcp", "adaptive_light"), ("lsl", "bar_and_beat")])
def test_an_outside_scene_takes_the_windows_place(
    calibrated, resting, pulse, tmp_path, rig, condition
):
    params = calibrated(condition, task=6, rest=1, music_in="none", **resting)
    with outside_scene(rig, tmp_path / "drawn") as address:
        result = TRAINING.run(
            rig, params | address, out=tmp_path / "run", report=False, accept_flicker=True
        )
    drawn = list(map(json.loads, (tmp_path / "drawn").read_text().splitlines()))
    for label, stream in (("digit", "digits"), ("score", "score")):
        sent = [event.value for event in result[stream] if event.label == label]
        assert [value for name, value in drawn if name == label] == sent
    answered = [event.value for event in result["score"] if event.value["answer"]]
    assert len(answered) >= 3 and all(score["right"] for score in answered)
    assert result.metrics["reaction_time"] == {condition: 0.25}
    stimuli = {tuple(values) for name, values in drawn if name == "stimuli"}
    assert stimuli <= set(map(tuple, result["stimuli"])) and len(stimuli) >= 4
    assert flowbci.replay(tmp_path / "run").identical
    if condition == "bar_and_beat":
        check_the_ears(pulse.heard(), result["stimuli"][:, 0])


def check_the_ears(capture, beat):
    """Judged in pieces of 20 ms, since a loaded machine breaks the sound up."""
    size = RATE // 50
    x = capture[: len(capture) // size * size].astype(float).reshape(-1, size, 2)
    x = x[x.std(1).min(1) > 0.04]
    # In a sine, each sample's neighbours add up to 2 cos(ω) times itself.
    middle, around = x[:, 1:-1], x[:, :-2] + x[:, 2:]
    cosine = (middle * around).sum(1) / (2 * middle**2).sum(1)
    pure = np.abs(around - 2 * cosine[:, None] * middle).max((1, 2)) < 1e-7
    left, right = (np.arccos(cosine[pure]) * RATE / (2 * np.pi)).T
    steady = np.abs(np.diff(right)) < 0.005
    heard = [value for value, _ in groupby((right[1:][steady] - 400).round(1))]
    decided = iter(beat.round(1))
    assert np.abs(left - 400).max() < 0.05 and len(set(heard)) >= 3
    assert all(value in decided for value in heard), f"{heard} is not in the order decided"
    assert not own_clicks(capture[:, 1], capture[:, 0])


def test_esc_in_an_outside_scene_stops_the_run(calibrated, resting, pulse, tmp_path):
    with outside_scene("tcp", tmp_path / "drawn") as address:
        params = calibrated("bar", rest=1, **resting) | address
        result = TRAINING.run("tcp", params, accept_flicker=True)
    assert result.status == "stopped" and "key/esc" in result.summary["reason"]
