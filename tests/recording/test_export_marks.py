"""Marks of invalid data in exports and in `flowbci info`, checked with MNE."""

import json

import mne
import numpy as np
import pytest
from helpers import graph, random

from flowbci.engine.rules import Cause
from flowbci.recording.export import export
from flowbci.recording.marking import read_marked
from flowbci.recording.readers import ReadOptions, open_recording

RATE, HOLD = 250, ReadOptions(missing="hold")
BAD = [
    (100, 300, "BAD_railed", ("Oz",)),
    (400, 500, "BAD_not_finite", ("Cz", "Pz")),
    (900, 1000, "BAD_flat", ()),
]
CAUSES = np.zeros((1000, 3), np.uint8)
CAUSES[100:300, 1], CAUSES[400:500, ::2], CAUSES[900:] = Cause.RAILED, Cause.NOT_FINITE, Cause.FLAT


@pytest.fixture
def table(tmp_path):
    x = 20 * random(1000, 3)
    x[100:300, 1], x[400:500, ::2], x[900:] = 5000, np.nan, 0
    header = "time,Cz (uV),Oz (uV),Pz (uV)"
    rows = np.c_[np.arange(1000) / RATE, x]
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header=header, comments="")
    return tmp_path / "a.csv"


def causes_in(path, **options):
    signal = open_recording(path, ReadOptions(**options)).signal()
    return read_marked(signal, list(range(len(signal.channels))))[1]


def read_by_mne(path):
    found = mne.io.read_raw(path, verbose="error").annotations
    edges = np.round(np.c_[found.onset, found.onset + found.duration] * RATE).tolist()
    return [(*e, *rest) for e, *rest in zip(edges, found.description, found.ch_names, strict=True)]


@pytest.mark.parametrize("suffix", [".edf", ".fif"])
@pytest.mark.parametrize("of_run", [False, True])
def test_marks_become_bad_annotations_and_come_back(table, tmp_path, suffix, of_run):
    if of_run:
        blocks = {"eeg": {"type": "file_source", "path": str(table), "missing": "hold"}}
        table = graph(blocks, ["eeg"]).run(out=tmp_path / "run", report=False).folder
    export(open_recording(table, HOLD), out := tmp_path / f"out{suffix}")
    own = ("run/start", "data/invalid")
    assert [found for found in read_by_mne(out) if found[2] not in own] == BAD
    np.testing.assert_array_equal(causes_in(out), CAUSES)
    np.testing.assert_array_equal(causes_in(out, channels=("Oz", "Cz")), CAUSES[:, [1, 0]])
    np.testing.assert_array_equal(causes_in(out, rate=100), CAUSES)
    assert {marker.label for marker in open_recording(out).markers} <= set(own)


@pytest.mark.parametrize("suffix", [".edf", ".fif"])
def test_another_programs_bad_annotations_are_artefacts(tmp_path, suffix):
    info = mne.create_info(["Fp1", "Oz"], RATE, "eeg")
    raw = mne.io.RawArray(2e-5 * random(2, 1000), info, verbose="error")
    labels, names = ["BAD_blink", "bad_move", "badge", "BAD_point"], [["Fp1"], [], [], []]
    raw.set_annotations(mne.Annotations([0.4, 1, 2, 3], [0.2, 0.4, 1, 0], labels, ch_names=names))
    path = tmp_path / f"raw{suffix}"
    raw.save(path, verbose="error") if suffix == ".fif" else raw.export(path, verbose="error")
    expected = np.zeros((1000, 2))
    expected[100:150, 0] = expected[250:350] = Cause.ARTEFACT
    export(open_recording(path), again := tmp_path / f"again{suffix}")
    for file in (path, again):
        np.testing.assert_array_equal(causes_in(file), expected)
        assert [marker.label for marker in open_recording(file).markers] == labels


def test_a_smooth_crest_does_not_come_back_as_railed(write, tmp_path):
    rows = (f"{k / 1000},{50 * np.sin(k / 500)}" for k in range(4000))
    export(open_recording(write("time,Cz\n" + "\n".join(rows), "a.csv")), tmp_path / "a.edf")
    assert not causes_in(tmp_path / "a.edf").any()


def test_csv_says_that_it_loses_the_marks(table, tmp_path):
    notes = export(open_recording(table, HOLD), tmp_path / "out.csv")
    assert "cannot keep the marks" in notes[-1] and notes[-1].endswith("Cz, Oz, Pz")


def test_info_gives_the_share_of_each_cause(cli, table):
    lost = {"flat": 0.1, "not finite": 0.1}
    shares = json.loads(cli("info", table, "--json").stdout)["streams"][0]["invalid"]
    assert shares == {"Cz": lost, "Oz": {"flat": 0.1, "railed": 0.2}, "Pz": lost}
    assert "invalid, 10 % flat, 10 % not finite: Cz, Pz" in cli("info", table).stdout


def test_the_notes_name_the_same_causes_as_the_marks(write):
    noise = 300 + random(400)
    rows = (f"{k / 100},{noise[k] * (k < 300)},-187500,{k // 200},5" for k in range(400))
    path = write("time,Cz,Oz,phase,gain\n" + "\n".join(rows), "a.csv")
    railed, flat = open_recording(path).notes
    assert railed.startswith("railed") and railed.endswith(": Oz (100 %)")
    assert flat == "channels flat for up to 1 s (from 3 s): Cz"
    assert causes_in(path)[-1].tolist() == [Cause.FLAT, Cause.RAILED, 0, 0]
