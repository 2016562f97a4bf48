"""Marks of invalid data in a `Result` and in a replay."""

import json

import numpy as np
import pytest
from helpers import graph, random

import flowbci


@pytest.fixture
def result(tmp_path):
    """Oz is level from 2 s to 3 s."""
    x = random(500, 2)
    x[200:300, 1] = 0
    rows = np.c_[np.arange(500) / 100, x]
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="time,Cz,Oz", comments="")
    blocks = {
        "eeg": {"type": "file_source", "path": str(tmp_path / "a.csv")},
        "window": {"type": "buffer", "length": 1, "hop": 1, "in": "eeg"},
        "level": {"type": "constant", "rate": 10},
    }
    return graph(blocks, ["eeg", "window", "level"]).run(out=tmp_path / "run", report=False)


def test_each_signal_has_a_mask(result):
    assert {mask.dtype for mask in result.invalid.values()} == {np.dtype(bool)}
    np.testing.assert_array_equal(result.invalid["eeg"], result["eeg"] == 0)
    np.testing.assert_array_equal(result.invalid["window"], (result["window"] == 0).any(2))
    np.testing.assert_array_equal(result.invalid["level"], np.zeros((50, 1)))


def test_the_same_values_with_other_marks_are_different(result):
    assert flowbci.replay(result.folder).identical
    again = flowbci.replay(result.folder, {"eeg.unchecked": ["Oz"]})
    np.testing.assert_array_equal(again.result["eeg"], result["eeg"])
    assert (again.verdict, again.streams["level"].verdict) == ("different", "identical")
    assert str(again.streams["eeg"]) == "DIFFERS from 2 s: it has other marks of invalid data"


def test_a_run_from_before_marks_replays_without_them(result, tmp_path):
    blind = flowbci.load(result.folder).run(
        params={"eeg.flat_after": 9}, out=tmp_path / "old", report=False
    )
    (blind.folder / "graph.yaml").write_bytes((result.folder / "graph.yaml").read_bytes())
    assert flowbci.replay(blind.folder).verdict == "different"
    del blind.summary["invalid"]
    (blind.folder / "summary.json").write_text(json.dumps({"format": 1} | blind.summary))
    assert flowbci.replay(blind.folder).identical
