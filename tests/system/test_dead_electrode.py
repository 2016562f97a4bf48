"""The shipped live rigs, when the amplifier's process sends what is not EEG."""

import sys

import numpy as np
import pytest
from amplifier import unique
from faulty import RAIL, marks
from sender import RATE, noise, sender

import flowbci

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb")]


def between(result, stream, start, end):
    times = result.times[stream]
    return result[stream][(start <= times) & (times < end)]


@pytest.mark.parametrize(
    ("controller", "value", "cause"),
    [
        ("envelope_control", RAIL, "railed"),
        ("predictive_control", np.nan, "not a number"),
    ],
)
def test_flicker_stops_while_oz_is_stuck_and_is_controlled_again(
    controller, value, cause, launch, xvfb, tmp_path
):
    launch("run", "ssvep/virtual_participant", f"--set=name={(person := unique())}", "--no-report")
    labels = flowbci.load("ssvep/virtual_participant").check().parts["all"].outputs[0].spec.channels
    fault = np.zeros((10_000, len(labels)))
    fault[3000:5000, labels.index("Oz")] = value
    with sender(fault, relays=person) as name, xvfb.for_children():
        params = {"stream": name, "reference": 0.15}
        run = flowbci.load(f"ssvep/{controller}").prepare("live", params, 10)
        result = run.execute(tmp_path, False, accept_flicker=True)
    assert between(result, "screen", 0, 3).any() and not between(result, "screen", 4, 5).any()
    # The loop is closed again: it switches on, sees the response, and switches off.
    assert between(result, "screen", 7, 10).any() and not marks(result, "contrast")[7000:].any()
    assert 0.05 < between(result, "contrast", 7, 10).mean() < 0.95
    (warning,) = (e.value for e in result["events"] if e.label == "data/invalid")
    assert warning.startswith(f"eeg: Oz is {cause}")
    assert result.status == "done" and flowbci.replay(tmp_path).identical


def test_alpha_training_waits_out_a_silence_as_long_as_a_set_and_scores_none_of_it(xvfb, tmp_path):
    time = np.arange(40 * RATE) / RATE
    data = noise(40) / 5 + 20 * np.sin(2 * np.pi * 11 * time)[:, None]
    length = {
        "rounds": 1,
        "eyes": 5.1,
        "sets": 2,
        "blocks": 1,
        "trial": 1,
        "short_rest": 0.5,
        "rest": 0.5,
    }
    params = {"length": length, "iaf": 10, "ltf": 8, "htf": 12}
    silent = 14 * RATE, 17 * RATE
    with sender(data, silent=silent) as name, xvfb.for_children():
        run = flowbci.load("alpha/training").prepare("live", params | {"stream": name})

        def stop(now, chunks):
            if any(event.label == "start/after" for event in chunks.get("protocol", ())):
                run.stop()

        result = run.execute(tmp_path, False, observers=[stop])
    assert np.flatnonzero(marks(result, "eeg").any(1)).tolist() == list(range(*silent))
    assert marks(result, "raua")[(result.times["raua"] >= 14) & (result.times["raua"] < 18.9)].all()
    first, second = result.metrics["set_means"]["upper_alpha"]
    assert second == pytest.approx(first, rel=0.03)
    paused, resumed = (
        next(e.time for e in result["protocol"] if e.label.startswith(what))
        for what in ("pause/", "resume/")
    )
    assert 14 <= paused < 14.3 and resumed > 18.9
    assert flowbci.replay(tmp_path).identical
