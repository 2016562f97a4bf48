"""Senders that get something wrong, each in a process of its own."""

from contextlib import ExitStack

import numpy as np
import pylsl
import pytest
from amplifier import unique
from faulty import marks
from helpers import close, graph
from sender import LABELS, RATE, may_rename_host, noise, sender

import flowbci
from flowbci.engine.marks import recorded_spans
from flowbci.engine.rules import Cause

pytestmark = pytest.mark.slow

BAND_POWER = flowbci.load("basics/band_power")


def live(name, duration, **settings):
    params = {"stream": name} | {f"eeg.{key}": value for key, value in settings.items()}
    return BAND_POWER.prepare("live", params, duration)


def said(result, label):
    return [event for event in result["events"] if event.label == label]


def causes(result, stream):
    return {span.cause for span in recorded_spans(result["events"], stream, len(result[stream]))}


def test_one_that_comes_back_changed_is_refused_or_matched_by_label_and_scaled():
    before, after, order = noise(0.5), noise(60, 1), [3, 0, 2, 1]
    wrong = {"now 200 Hz": {"rate": 200}, "was microvolts, and is not stated": {"unit": None}}
    wrong |= {"unknown channel 'Oz'": {"labels": ["Cz", "Pz", "O1", "O2"]}}
    wrong |= {"now sent from elsewhere": {"host": "elsewhere"}} if may_rename_host() else {}
    coming = [(noise(60, 2), habits) for habits in wrong.values()]
    coming += [(after[:, order] / 1e6, {"labels": [LABELS[n] for n in order], "unit": "volts"})]
    with ExitStack() as running:
        name = running.enter_context(sender(before))
        run, replaced = live(name, "1 h", give_up=120), []

        def replace_sender(now, chunks):
            fed_up = any(event.label == "lsl/refused" for event in chunks["events"])
            if fed_up or (now >= 0.5 and not replaced):
                running.close()
                data, habits = coming[len(replaced)]
                replaced.append(running.enter_context(sender(data, name, **habits)))
            if (
                len(chunks.get("eeg", ()))
                and np.isin(chunks["eeg"].round(6), after[40].round(6)).any()
            ):
                run.stop()

        result = run.execute(observers=[replace_sender])
    refusals = [event.value for event in said(result, "lsl/refused")]
    assert all(why in text for why, text in zip(wrong, refusals, strict=True))
    real = result["eeg"][~marks(result, "eeg").any(1)]
    assert len(real) > 120 and causes(result, "eeg") == {Cause.FILLED_IN}
    close(real, np.vstack([before, after])[: len(real)])


def test_one_that_states_no_rate_loses_nothing_and_a_grid_counts_what_it_discards():
    data, habits = noise(6), {"states": 0, "chunk": 12}
    with sender(data, **habits) as name:
        with pytest.raises(flowbci.GraphError, match="states no rate; give its true rate"):
            live(name, 3)
        result = live(name, 3, rate=RATE).execute()
    assert (result["eeg"] == data[: 3 * RATE]).all() and not marks(result, "eeg").any()
    assert result.summary["timing"]["clock"] == "device"
    with sender(data, **habits) as name:
        result = live(name, 2, rate=RATE, regular=False).execute()
    kept = np.isin(data[:, 0], result["eeg"][:, 0])
    passed_over = (~kept[: np.flatnonzero(kept)[-1]]).sum()
    assert result.metrics["eeg_discarded_samples"] == passed_over > 100
    assert "set `regular`" in said(result, "lsl/discarded")[0].value


@pytest.mark.parametrize(
    ("habits", "words"),
    [
        ({"stamps": "unix", "first_late": 0.2}, "are on another clock"),
        ({"stamps": "frozen"}, "do not advance"),
        ({"stamps": "ms"}, "count milliseconds"),
    ],
)
def test_useless_stamps_are_named_once_and_markers_still_find_their_samples(habits, words):
    data, samples = noise(4), list(range(200, 480, 40))
    with sender(data, markers=[(n, [f"m{n}"]) for n in samples], **habits) as name:
        result = live(name, 3.5, markers=f"{name}-markers").execute()
    (warning,) = said(result, "lsl/clock")
    assert words in warning.value and (result["eeg"] == data[:560]).all()
    assert [event.label for event in result["eeg.markers"]] == [f"m{n}" for n in samples]
    # The quickest chunk's time in transit is all the error that there can be.
    assert [event.time * RATE for event in result["eeg.markers"]] == pytest.approx(samples, abs=4)


def test_numbers_in_markers_are_kept_also_as_int64_on_windows(monkeypatch):
    def as_on_windows(*_):
        raise NotImplementedError("int64 support isn't enabled on your platform")

    tables = list(pylsl.lib.fmt2pull_chunk)
    tables[pylsl.cf_int64] = as_on_windows
    monkeypatch.setattr(pylsl.lib, "fmt2pull_chunk", tables)
    monkeypatch.setattr(pylsl.inlet, "fmt2pull_chunk", tables)
    data, pairs = (1000 * noise(2)).astype(np.int64), [(40, [11, 2]), (80, [12, 2]), (120, [0, 5])]
    with (
        sender(data, markers=pairs, marker_format="int64") as name,
        sender(data, markers=[(10, [0]), (20, [2.5])], marker_format="float32") as other,
    ):
        blocks = {
            key: {"type": "lsl_source", "name": stream, "markers": f"{stream}-markers"}
            for key, stream in (("eeg", name), ("other", other))
        }
        result = graph(blocks).run(duration=2)
    assert (result["eeg"] == data).all()
    found = [(round(e.time * RATE), e.label, e.value) for e in result["eeg.markers"]]
    assert found == [(40, "11", 2), (80, "12", 2), (120, "0", 5)]
    assert [(e.label, e.value) for e in result["other.markers"]] == [("0", None), ("2.5", None)]


def test_volts_with_no_unit_are_named_within_two_seconds_and_the_advice_works():
    data = noise(1.5)
    with sender(data / 1e6, unit=None) as name:
        (warning,) = said(live(name, 1.5).execute(), "lsl/unit")
    assert "look like volts" in warning.value and "--set eeg.unit=V" in warning.value
    with sender(data / 1e6, unit=None) as name:
        result = live(name, 1.5, unit="V").execute()
    assert not said(result, "lsl/unit") and result.specs["eeg"].unit == "uV"
    close(result["eeg"], data)


def test_followers_are_held_when_silent_or_absent_and_a_command_is_no_electrode(tmp_path):
    level = np.full((5 * RATE, 4), 7.0)
    with (
        sender(noise(5)) as name,
        sender(noise(2, 1)) as stops,
        sender(np.arange(8.0)[:, None], rate=4, states=0, chunk=1, labels=["x"], kind="HR") as slow,
        sender(level, kind="command", unit=None) as command,
    ):
        absent = {"name": unique(), "optional": True, "channels": "x", "rate": 10}
        sources = {
            "eeg": {"name": name, "max_lag": 30},
            "stops": {"name": stops, "patience": 1},
            "slow": {"name": slow, "rate": 10},
            "command": {"name": command, "patience": 30},
            "absent": absent,
            "unminded": absent | {"stays_valid": True},
        }
        blocks = {key: {"type": "lsl_source", **value} for key, value in sources.items()}
        blocks["mean"] = {"type": "moving_average", "length": 0.1, "in": "stops"}
        result = graph(blocks, ["mean"]).run(duration=4, out=tmp_path, report=False)
    for stream, valid, held in (
        ("stops", (1, 1.5), 3),
        ("slow", (1, 2), 3.6),
        ("absent", (0, 0), 3),
    ):
        invalid, times = marks(result, stream).all(1), result.times[stream]
        assert not invalid[(valid[0] < times) & (times < valid[1])].any()
        assert invalid[times >= held].all() and max(causes(result, stream)) == Cause.HELD
    assert marks(result, "absent").all() and not marks(result, "unminded").any()
    assert not marks(result, "command")[RATE:].any()
    assert flowbci.replay(tmp_path).identical
