"""What `file_source` and `playlist` mark as invalid."""

import json

import edfio
import numpy as np
import pytest
from faulty import marks
from helpers import graph, random

from flowbci.engine.rules import Cause
from flowbci.recording.readers import rows
from flowbci_blocks.sources.file import FileSource

RATE, COUNT = 200, 1000
SAMPLE = np.arange(COUNT)


def eeg(seed=0):
    return 20 * random(COUNT, seed=seed)


def during(first, stop):
    return (first <= SAMPLE) & (stop > SAMPLE)


@pytest.fixture
def table(write):
    def written(columns, name="a.csv"):
        values = np.c_[SAMPLE / RATE, np.transpose(list(columns.values()))]
        lines = [",".join(["time", *columns]), *(",".join(map(str, row)) for row in values)]
        return write("\n".join(lines), name)

    return written


def played(path, size=COUNT, **parameters):
    source = FileSource(path=path, **parameters)
    source.setup()
    source.reset()
    pieces = [source.take(min(size, COUNT - first))[:2] for first in range(0, COUNT, size)]
    return tuple(map(np.concatenate, zip(*pieces, strict=True)))


@pytest.mark.parametrize("block", [300, 1700, 10**6])
@pytest.mark.parametrize("size", [1, 37, COUNT])
def test_a_dead_stretch_is_marked_from_its_first_sample(table, monkeypatch, block, size):
    monkeypatch.setattr(rows, "_BLOCK_CHARACTERS", block)
    late, rail, end = during(0, 300), during(411, 414) | during(600, 700), during(980, COUNT)
    columns = {
        "Cz": np.where(late, SAMPLE // 150, eeg(1)),  # like a schedule, until it comes to life
        "Oz": np.where(rail, 187_500, eeg(2)),
        "Pz": np.where(end | during(500, 519), 3, eeg(3)),
        "Fz": np.where(COUNT - 1 == SAMPLE, 9000, eeg(4)),
    }
    values, causes = played(table(columns), size)
    np.testing.assert_array_equal(values.T, list(columns.values()))
    expected = [late * Cause.FLAT, rail * Cause.RAILED, end * Cause.FLAT, SAMPLE * 0]
    np.testing.assert_array_equal(causes.T, expected)


@pytest.mark.parametrize("missing", ["hold", "zero"])
def test_what_stands_in_for_a_missing_value_is_marked(table, missing):
    holes = during(0, 2) | during(100, 101) | during(400, 500)
    path = table({"Cz": eeg(), "Oz": np.where(holes, np.nan, eeg(1))})
    values, causes = played(path, missing=missing)
    assert values[450, 1] == (eeg(1)[399] if missing == "hold" else 0)
    np.testing.assert_array_equal(causes.T, [SAMPLE * 0, holes * Cause.NOT_FINITE])


def test_only_electrodes_can_be_dead(table):
    alive = {
        "C3": SAMPLE // 400 * 33025 % 7,
        "code": SAMPLE // 400 * 33025,
        "screen": during(300, 600) * (SAMPLE // 3 % 2),
        "setpoint": SAMPLE * 0 + 5,
        "Photodiode": eeg() * during(0, 500),
    }
    dead = {"Oz": SAMPLE * 0, "left (uV)": SAMPLE * 0, "ch4": np.where(SAMPLE, 187_500, 0)}
    causes = played(table(alive | {"Cz": eeg()} | dead), unit="uV", channels=[*alive][:3])[1]
    assert not causes.any()
    causes = played(table(alive | dead), channels=[*alive, *dead])[1]
    assert (causes[1:] > 0).mean(0).tolist() == [0] * len(alive) + [1] * len(dead)


def test_the_thresholds_are_parameters(table):
    hum = np.where(during(200, 400), 0.01 * eeg(), eeg())
    path = table({"Cz": hum, "Oz": np.where(during(600, 630), 1, eeg(1))})
    assert (played(path)[1] > 0).sum(0).tolist() == [0, 30]
    assert (played(path, flat_within=2, flat_after="200 ms")[1][202:398] > 0).all(0)[0]
    assert not played(path, flat_after="200 ms")[1].any()
    assert not played(path, unchecked=["oz"])[1].any()
    np.testing.assert_array_equal(played(path, rail=45)[1][:, 0] > 0, np.abs(hum) >= 45)


def test_the_range_in_a_header_shows_short_clipping(tmp_path):
    wave = 0.11 * np.sin(2 * np.pi * SAMPLE / 50) + eeg() / 1e5
    signal = edfio.EdfSignal(
        wave.clip(-0.1, 0.1), RATE, label="Cz", physical_dimension="mV", physical_range=(-0.1, 0.1)
    )
    edfio.Edf([signal]).write(path := tmp_path / "a.edf")
    np.testing.assert_array_equal(played(path)[1][:, 0], (np.abs(wave) > 0.1) * Cause.RAILED)
    # The same values, in a header whose range is too small to be the converter's.
    data = path.read_bytes()
    narrow = data.replace(b"-0.1    0.1     -32768  32767   ", b"-0.05   0.05    -16384  16383   ")
    assert narrow != data
    path.write_bytes(narrow)
    assert not played(path)[1].any()


def test_a_run_folder_plays_with_its_marks_and_nothing_computed_is_flat(table, tmp_path):
    holes = during(400, 500)
    path = table({"Cz (uV)": eeg(), "Oz (uV)": np.where(holes, np.nan, eeg(1))})
    blocks = {
        "eeg": {"type": "file_source", "path": str(path), "missing": "hold"},
        "level": {"type": "constant", "value": 3, "rate": RATE, "unit": "uV"},
        "wave": {"type": "wave", "frequency": 1, "rate": RATE},
        "command": {"type": "limit", "min": 0, "in": "wave"},
        "window": {"type": "buffer", "length": "20 ms", "hop": "5 ms", "in": "eeg"},
    }
    first = graph(blocks, ["eeg", "level", "command", "window"])
    result = first.run(out=(run := tmp_path / "run"), report=False)
    np.testing.assert_array_equal(played(run)[1].T, [SAMPLE * 0, holes * Cause.NOT_FINITE])
    assert (result["command"][110:190] == 0).all()
    assert not played(run, stream="level")[1].any()
    assert not played(run, stream="command")[1].any()
    blocks = {"again": {"type": "file_source", "path": str(run), "stream": "window"}}
    again = graph(blocks, ["again", "again.markers"]).run()
    assert marks(result, "window").any()
    np.testing.assert_array_equal(marks(again, "again"), marks(result, "window").repeat(4, 1))
    assert "run/invalid" not in {event.label for event in again["again.markers"]}


def test_recorded_eeg_that_was_never_judged_is_judged_when_played(table, tmp_path):
    path = table({"Cz (uV)": eeg(), "Oz (uV)": eeg(1) * ~during(400, 500)})
    blocks = {"eeg": {"type": "file_source", "path": str(path), "unchecked": ["*"]}}
    assert not marks(graph(blocks, ["eeg"]).run(out=tmp_path / "run", report=False), "eeg").any()
    np.testing.assert_array_equal(played(tmp_path / "run")[1][:, 1], during(400, 500) * Cause.FLAT)


def test_the_logarithm_of_a_flat_end_is_left_out_of_a_metric(table):
    path = table({"F3": eeg() * during(0, 800)})
    blocks = {
        "eeg": {"type": "file_source", "path": str(path)},
        "window": {"type": "buffer", "length": "500 ms", "hop": "250 ms", "in": "eeg"},
        "psd": {"type": "pwelch", "in": "window"},
        "alpha": {"type": "band_power", "band": [8, 13], "in": "psd"},
        "log": {"type": "function", "function": "log", "in": "alpha"},
        "mean": {"type": "metric", "in": "log"},
    }
    whole, before = (graph(blocks).run(duration=end).metrics for end in (5, "4.01 s"))
    assert whole["mean"] == pytest.approx(before["mean"])
    assert whole["mean_left_out"] > 0.1 and "mean_left_out" not in before


def test_a_playlist_marks_each_recording_but_not_its_tail(table):
    one = table({"Cz": eeg(), "Oz": eeg(1) * ~during(100, 200)}, "one.csv")
    two = table({"Oz": eeg(2), "Cz": eeg(3) * ~during(0, 50)}, "two.csv")
    blocks = {"eeg": {"type": "playlist", "files": {"a": str(one), "b": str(two)}}}
    expected = np.zeros((2 * COUNT + RATE // 4, 2), bool)
    expected[100:200, 1] = expected[COUNT : COUNT + 50, 0] = True
    np.testing.assert_array_equal(marks(graph(blocks, ["eeg"]).run(), "eeg"), expected)
    blocks["eeg"]["flat_after"] = 1
    assert not marks(graph(blocks, ["eeg"]).run(), "eeg").any()


def test_a_devices_stream_is_judged_even_without_a_unit(table, tmp_path):
    path = table({"left": eeg() * ~during(400, 500)})
    blocks = {"eeg": {"type": "file_source", "path": str(path), "unchecked": ["*"]}}
    summary = graph(blocks, ["eeg"]).run(out=tmp_path / "run", report=False).summary
    assert not played(tmp_path / "run")[1].any()
    summary |= {"format": 1, "inputs": {"eeg": {"out": "eeg"}}}
    (tmp_path / "run/summary.json").write_text(json.dumps(summary))
    np.testing.assert_array_equal(played(tmp_path / "run")[1][:, 0], during(400, 500) * Cause.FLAT)


def test_an_ecg_is_invalid_where_it_is_dead_or_has_a_gap(tmp_path):
    ecg = eeg() * ~(during(100, 200) | during(400, 850))  # the first is no longer than a beat
    rows = np.c_[SAMPLE / RATE, ecg][~during(900, 950)]
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="time,ECG", comments="")
    result = graph({"ecg": {"type": "ecg_source", "path": str(tmp_path / "a.csv")}}, ["ecg"]).run()
    invalid = np.flatnonzero(result.invalid["ecg"])
    np.testing.assert_array_equal(invalid, np.r_[400:850, 900:950])
    assert "0.255 s in all are filled in" in str(result.summary["notes"])


def test_a_sham_is_invalid_where_the_other_runs_feedback_was(table, tmp_path):
    blocks = {
        "feedback": {"type": "file_source", "path": str(table({"Oz": eeg() * ~during(400, 500)}))},
        "training": {"type": "step", "at": 1, "rate": RATE},
    }
    graph(blocks, [*blocks]).run(out=tmp_path / "run", report=False)
    blocks = {
        "one": {"type": "constant", "value": 1, "rate": RATE},
        "sham": {"type": "sham", "run": str(tmp_path / "run"), "in": {"in": "one", "gate": "one"}},
    }
    result = graph(blocks, ["sham"]).run(duration=4)
    np.testing.assert_array_equal(np.flatnonzero(result.invalid["sham"]), np.r_[200:300])
