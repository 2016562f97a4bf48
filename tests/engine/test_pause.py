"""The operator's pause and notes, through the Python API."""

import json
import threading
from fractions import Fraction

import numpy as np
import pytest
from amplifier import Amplifier
from helpers import graph, random

import flowbci

LIGHT = {
    "hertz": {"type": "constant", "value": 6, "rate": 100},
    "light": {"type": "outside_light", "in": "hertz"},
}
PHASES = [{"phase": "a", "duration": 0.5}, {"phase": "b", "duration": 0.2}]


def at_times(*plan):
    """An observer that does each (time, action) after the first step to reach that time."""
    left = list(plan)

    def observe(now, chunks):
        if left and now >= left[0][0]:
            left.pop(0)[1]()

    return observe


def pauses(result):
    return [e.time for e in result["events"] if e.label == "run/operator_pause"]


def test_a_pause_puts_the_light_out_in_a_graph_with_no_protocol(tmp_path):
    run = graph(LIGHT, ["light"]).prepare()
    plan = at_times((0.2, run.pause), (0.4, lambda: run.pause(False)))
    lit = []

    def stop_once_lit_again(now, chunks):
        lit.extend(chunks.get("light", ()))
        if len(run.runner.pause.changes) == 2 and lit[-1]:
            run.stop()

    result = run.execute(tmp_path / "run", False, True, [plan, stop_once_lit_again], True)
    first, stop = (round(100 * time) for time in pauses(result))
    assert stop > first
    assert not result["light"][first:stop].any()
    assert result["light"][-1] == 6
    assert f"paused the stimuli from {first / 100:.1f} to " in result.summary["notes"][-1]


def test_a_paused_protocol_loses_no_time_ignores_keys_and_replays(tmp_path):
    blocks = {
        "keys": {"type": "markers", "at": [[0.3, "key/p"]]},
        "protocol": {"type": "protocol", "phases": PHASES, "pause_on": "key/p", "in": "keys"},
    }
    run = graph(blocks, ["protocol"]).prepare(realtime=True)
    plan = at_times((0.1, run.pause), (0.8, lambda: run.pause(False)))
    result = run.execute(tmp_path / "run", False, observers=[plan])
    began, ended = pauses(result)
    assert [(event.label, event.time) for event in result["protocol"]][:4] == [
        ("start/a", 0),
        ("pause/a", began),
        ("resume/a", ended),
        ("end/a", Fraction(1, 2) + ended - began),
    ]
    again = flowbci.replay(tmp_path / "run")
    assert (list(again.streams), again.identical) == (["protocol"], True)


@pytest.mark.slow
def test_pausing_while_the_amplifier_is_silent_replays_as_identical(tmp_path):
    with Amplifier(shape=lambda index: random(len(index), 2, seed=index[0])) as amplifier:
        blocks = {
            "eeg": {"type": "lsl_source", "name": amplifier.name, "timeout": 0.2},
            "protocol": {"type": "protocol", "phases": [{"phase": "a", "duration": 60}]},
        }
        run = graph(blocks, ["protocol"]).prepare(duration=1)

        def fiddle(message):
            if "no data for" in message and amplifier.paused:
                run.pause()
                threading.Timer(0.2, run.pause, [False]).start()
                threading.Timer(0.4, setattr, [amplifier, "paused", False]).start()

        run.runner.on_warning = fiddle
        silence = at_times((0.1, lambda: setattr(amplifier, "paused", True)))
        result = run.execute(tmp_path / "run", False, observers=[silence])
    assert pauses(result)
    assert flowbci.replay(tmp_path / "run").identical


@pytest.mark.slow
def test_a_controller_and_a_protocol_stand_still_while_an_amplifier_is_paused(tmp_path):
    with Amplifier(shape=lambda index: 5 + random(len(index), 2, seed=index[0])) as amplifier:
        wires = {"reference": "wanted", "measured": "eeg"}
        blocks = {
            "eeg": {"type": "lsl_source", "name": amplifier.name},
            "wanted": {"type": "constant", "value": 10, "rate": 250},
            "control": {"type": "pid", "kp": 0, "ki": 1, "in": wires},
            "protocol": {
                "type": "protocol",
                "phases": [{"phase": "a", "duration": 2}],
                "in": "eeg",
            },
        }
        run = graph(blocks, ["control", "protocol"]).prepare(duration=30)
        plan = at_times((0.2, run.pause), (0.7, lambda: run.pause(False)))
        result = run.execute(tmp_path / "run", False, observers=[plan])
    began, ended = pauses(result)
    first, stop = round(250 * began), round(250 * ended)
    assert result.invalid["eeg"][first:stop].all() and stop > first
    assert (result["control"][first:stop] == result["control"][first - 1]).all()
    assert (result["control"][-1] > result["control"][stop - 1]).all()
    [end] = [event.time for event in result["protocol"] if event.label == "end/a"]
    assert 0 <= end - (2 + ended - began) <= run.program.parts["protocol"].block.resolution
    assert "run/waiting" not in [event.label for event in result["events"]]
    assert flowbci.replay(tmp_path / "run").identical


def test_a_simulation_that_goes_flat_out_cannot_be_paused():
    with pytest.raises(flowbci.InputError, match="real time"):
        graph({"x": {"type": "noise"}}).prepare().pause()


@pytest.mark.slow
def test_a_note_is_recorded_with_its_time_and_stays_text(tmp_path):
    run = graph({"x": {"type": "noise", "rate": 100}}, ["x"]).prepare(duration=5)
    text = "<script>a & b</script> µ\ud83d"
    result = run.execute(tmp_path, observers=[at_times((2, lambda: run.note(text)))])
    [note] = [event for event in result["events"] if event.label == "run/note"]
    assert (note.time, note.value) == (2, text[:-1] + "?")
    [line] = json.loads((tmp_path / "summary.json").read_bytes())["notes"]
    assert line.startswith("the operator, at 2.0 s") and line.endswith(note.value)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;a &amp; b" in page and "<script>a" not in page
    assert np.array_equal(result["x"], flowbci.replay(tmp_path).result["x"])
