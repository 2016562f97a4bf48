"""`identify` on recordings of a known brain that have dead stretches."""

import numpy as np
import pytest
from simulated_eeg import LABELS, fbf_correlation, write_recording

import flowbci
from flowbci.recording.readers import ReadOptions
from flowbci_blocks.paradigms.ssvep.model import load_model

RATE, TRUTH, MARKED = 250, "tf2040_1_1", {"marker": 1, "on": 2}
COLUMNS = ["time", *LABELS, "photodiode", "contrast", "marker"]

pytestmark = pytest.mark.slow


@pytest.fixture
def spoilt(tmp_path):
    def written(*faults):
        path = write_recording(tmp_path / "eeg.csv", TRUTH, RATE, seconds=200)
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        for labels, start, end, value in faults:
            table[start * RATE : end * RATE, [*map(COLUMNS.index, labels)]] = value
        np.savetxt(path, table, "%.8g", ",", header=",".join(COLUMNS), comments="")
        return path

    return written


def assert_recovered(result):
    truth = load_model(TRUTH)
    assert result.accepted and fbf_correlation(result.model, truth) >= 0.95
    assert abs(result.model.gain(20) / truth.gain(20)) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("method", ["direct", "published", "power"])
def test_dead_stretches_are_left_out_and_a_dead_channel_has_no_weight(spoilt, method):
    path = spoilt((["Oz"], 11, 21, 187_500), (LABELS, 130, 200, 300), (["O2"], 5, 200, -187_500))
    result = flowbci.identify(path, method=method, **MARKED)
    assert_recovered(result)
    assert result.model.weights["O2"] == 0 and result.model.weights["Oz"] > 0
    summary = result.summary()
    assert summary["left_out"] == pytest.approx(0.4)
    assert [summary[use]["seconds"] for use in ("fit", "validation")] == pytest.approx([72, 48])
    assert "no weight: O2" in str(result.notes) and "40 % of the data" in str(result.notes)


def test_a_lost_stretch_of_the_photodiode_is_left_out(spoilt):
    path, options = spoilt((["photodiode"], 20, 80, np.nan)), ReadOptions(missing="hold")
    result = flowbci.identify(path, method="direct", photodiode="photodiode", options=options)
    assert_recovered(result)
    assert result.left_out == pytest.approx(0.3)


def test_too_little_valid_data_gives_no_model(spoilt, cli, tmp_path):
    done = cli("identify", spoilt((LABELS, 40, 200, 0)), "--marker", "1", "--on", "2")
    assert done.returncode == 2 and "80% of the data is invalid" in done.stderr
    assert not (tmp_path / "model.yaml").exists()
