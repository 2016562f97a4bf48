"""Selection, folds and thresholds, and the level that is built on them."""

import json

import numpy as np
import pytest
import scipy
from helpers import graph, problems, random

import flowbci
from flowbci_blocks.features import measures
from flowbci_blocks.learning.pipeline import Plan, block_folds, roc_cut, stretch_folds
from flowbci_blocks.learning.selection import by_chi_square, by_elimination, chi_square


def test_chi_square_agrees_with_scipy():
    x, y = random(200, 3), np.arange(200) % 4 / 3
    x[:, 1] += 2 * y
    deciles = (scipy.stats.rankdata(x, axis=0) - 1) // 20
    for column, found in zip(deciles.T, zip(*chi_square(x, y), strict=True), strict=True):
        test = scipy.stats.chi2_contingency(scipy.stats.contingency.crosstab(column, y).count)
        assert found == pytest.approx((test.statistic, test.dof))


def test_both_selections_find_the_telling_features():
    x, y = random(200, 40), np.arange(200) % 2
    x[:, 3] = 0
    x[:, [7, 21]] += np.outer(y, [1.5, 3])
    assert by_chi_square(x, y)[[0, 1, -1]].tolist() == [21, 7, 3]
    assert by_elimination(x, y, 2, regression=False).tolist() == [21, 7]


def test_folds_keep_neighbours_and_blocks_together():
    folds, place = stretch_folds([50, 23], 5, gap=3), np.r_[0:50, 100:123]
    assert (sum(fold.test for fold in folds) == 1).all()
    for train, test in folds:
        assert np.abs(place[train][:, None] - place[test]).min() == 4
    blocks = np.arange(40) // 4
    assert [{*blocks[test]} for _, test in block_folds(blocks, 5)][1] == {2, 3}


def test_the_roc_cut_lies_between_the_classes():
    assert roc_cut(np.array([0, 1, 2, 6, 4, 5, 7, 8.0]), np.arange(8) > 3) == 3


@pytest.mark.slow
@pytest.mark.parametrize("selection", ["chi_square", "recursive"])
def test_selecting_among_noise_gives_no_skill(selection):
    """Chosen on all the rows, ten of these features would seem to classify well."""
    x, y = random(100, 1000), np.arange(100) % 2.0
    fitted = Plan("lda", selection, 10, "z_score").fit(x, y, block_folds(np.arange(100) // 2, 5))
    leaked = fitted.pipeline.scorer()(x[:, fitted.columns])
    assert np.mean((fitted.scores > 0) == y) < 0.63 < np.mean((leaked > 0) == y)


def calibration(labels=("Fz", "Pz", "ECG"), rate=128, task="work", **level):
    """Rest, a task that adds a theta rhythm, and the same again after the fit."""
    phases = [{"phase": name, "duration": 25} for name in ("rest", "work", "rest2", "work2")]
    blocks = {
        "protocol": {"type": "protocol", "phases": phases},
        "busy": {"type": "during", "phases": "work*", "rate": rate, "in": "protocol"},
        "noise": {"type": "noise", "labels": list(labels), "rate": rate},
        "wave": {"type": "wave", "frequency": 6},
        "theta": {"type": "multiply", "in": ["wave", "busy"]},
        "eeg": {"type": "add", "in": ["noise", "theta"]},
        "memory": {
            "type": "memory/parts/level",
            "task": task,
            "in": {"eeg": "eeg", "target": "busy", "control": "protocol"},
            **(level or {"fit_on": "end/work"}),
        },
    }
    return graph(blocks, [{"level": "memory"}, {"fitted": "memory.fitted"}])


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("level") / "run"
    result = calibration().prepare().execute(folder, report=False)
    (path,) = (folder / "fits").iterdir()
    return result, path


@pytest.mark.slow
def test_the_level_follows_the_task_after_its_fit(calibrated):
    result, path = calibrated
    level, times, (event,) = result["level"][:, 0], result.times["level"], result["fitted"]
    assert np.diff(times) == pytest.approx(0.5) and not level[times < 50].any()
    assert (event.time, event.label) == (50, "level")
    low, high, threshold = (event.value[key] for key in ("low", "high", "threshold"))
    assert threshold == (low + high) / 2 and event.value["r2"] > 0.8
    assert level[(times > 54) & (times < 75)].max() < low < np.median(level[times > 79])
    chosen = json.loads(path.read_text())["fit"]["level"]["features"]
    assert len(chosen) == 30 and not any("ECG" in name for name in chosen)


@pytest.mark.slow
def test_a_loaded_fit_computes_only_its_features(calibrated, monkeypatch):
    result, path = calibrated
    computed = []

    def counting(function):
        return lambda *given: computed.append(len(found := function(*given))) or found

    for table in (measures.OF_CHANNEL, measures.OF_PAIR):
        for name, function in table.items():
            monkeypatch.setitem(table, name, counting(function))
    again = calibration(load=str(path)).run()
    assert sum(computed) == 30 * len(again["level"])
    assert again["fitted"][0].time == 0 and again["fitted"][0].value == result["fitted"][0].value
    assert np.corrcoef(again["level"][110:, 0], result["level"][110:, 0])[0, 1] > 0.999


def test_a_fit_that_does_not_suit_is_refused(calibrated, tmp_path):
    _, path = calibrated
    assert "at 128 Hz" in problems(calibration(rate=256, load=str(path)))[0]
    assert "unknown channel 'Fz'" in problems(calibration(["Cz", "Pz"], load=str(path)))[0]
    document = json.loads(path.read_text())
    document["fit"]["level"]["lowest"].pop()
    (damaged := tmp_path / "fit.json").write_text(json.dumps(document))
    assert "damaged" in problems(calibration(load=str(damaged)))[0]


def test_a_misspelt_phase_is_named_as_the_cause():
    with pytest.raises(flowbci.RunError, match="too little EEG of the task"):
        calibration(task="wrok").run()


def fitted(tmp_path, rest, task):
    for name, x in (("rest", rest), ("task", task)):
        rows = np.c_[np.arange(len(x)) / 128, x]
        np.savetxt(tmp_path / f"{name}.csv", rows, "%.7f", ",", header="time,a,b,c", comments="")
    params = {name: tmp_path / f"{name}.csv" for name in ("rest", "task")}
    flowbci.load("memory/fit").run(params=params | {"save": tmp_path / "fit.json"})
    return json.loads((tmp_path / "fit.json").read_text())["fit"]["level"]


@pytest.mark.slow
def test_memory_fit_learns_nothing_from_the_last_40_percent(tmp_path):
    rest, task = random(2, 50 * 128, 3) * [1, 1, 0]  # the last channel is dead
    task[:, 0] *= 2
    first = fitted(tmp_path, rest, task)
    rest[30 * 128 :], task[30 * 128 :] = task[30 * 128 :].copy(), rest[30 * 128 :].copy()
    swapped = fitted(tmp_path, rest, task)
    assert first["pipeline"] == swapped["pipeline"]
    assert first["auc"] > 0.99 and swapped["auc"] < 0.01


@pytest.mark.slow
def test_memory_fit_on_real_recordings(shared_data):
    params = {name: shared_data / "workload" / f"{name}.edf" for name in ("rest", "task")}
    assert flowbci.load("memory/fit").run(params=params).metrics["auc"] >= 0.9
