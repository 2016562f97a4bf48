"""The report across participants, against scipy and worked examples."""

import numpy as np
import pytest
from scipy import stats

from flowbci_blocks.paradigms.memory._report import compare, fewest_pairs, gather, holm, sections


def summary(person, tallies, session="01", **metrics):
    metrics["n_back_tallies"] = tallies
    return {"participant": str(person), "session": session, "metrics": metrics}


def study(right, seconds, names=("none", "bar", "adaptive_beat")):
    """From the right answers out of 40, and their mean time, by person and condition."""
    return [
        summary(
            person, {f"{n}/2": [40, int(r), r * s] for n, r, s in zip(names, *own, strict=True)}
        )
        for person, own in enumerate(zip(right, seconds, strict=True))
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("people", "seed"), [(3, 0), (7, 1), (9, 2)])
def test_every_test_agrees_with_scipy_trying_all_sign_changes(people, seed):
    random = np.random.default_rng(seed)
    right, seconds = random.integers(28, 34, (people, 3)), random.uniform(0.5, 1.2, (people, 3))
    columns = {"none": 0, "bar": 1, "adaptive_beat": 2}
    outcomes = {"accuracy": right, "reaction_time": seconds, "inverse_efficiency": seconds / right}
    scales = {"accuracy": 1 / 40, "reaction_time": 1, "inverse_efficiency": 40}
    tests = compare(gather(study(right, seconds)))
    assert len(tests) == 9
    for test in tests:
        table = outcomes[test.outcome]
        gaps = table[:, columns[test.second]] - table[:, columns[test.first]]
        expected = stats.wilcoxon(gaps, method=stats.PermutationMethod()).pvalue
        assert test.p == pytest.approx(expected) and test.pairs == people
        assert test.difference == pytest.approx(np.median(gaps) * scales[test.outcome])


def test_a_large_study_agrees_with_scipy_and_finds_only_the_planted_effect():
    seconds = np.random.default_rng(0).normal([0.9, 0.9, 0.7], 0.1, (30, 3))
    tests = compare(gather(summaries := study(np.full((30, 3), 30), seconds)))
    expected = stats.wilcoxon(seconds[:, 0], seconds[:, 2], method="exact").pvalue
    assert tests[1].p == pytest.approx(expected)
    for test in tests:
        planted = "adaptive_beat" in (test.first, test.second) and test.outcome != "accuracy"
        assert (test.corrected < 0.05) == planted
    assert "4 of 9 tests are significant" in sections(summaries)[0]


def test_holm_on_a_worked_example():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.6]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])


@pytest.mark.slow
def test_too_few_people_is_said_exactly_while_nothing_could_be_significant():
    for people in (needed := fewest_pairs(9)) - 1, needed:
        summaries = study([[20, 25, 30]] * people, [[1, 0.8, 0.6]] * people)
        possible = any(test.corrected < 0.05 for test in compare(gather(summaries)))
        assert possible == (people == needed) != ("Too few people" in sections(summaries)[0])


def test_a_resumed_run_counts_once_sessions_pool_and_only_whole_pairs_are_tested():
    first = {"calibration/2": [9, 9, 9], "none/2": [10, 5, 5]}
    people = gather(
        [
            summary(1, first),
            summary(1, first | {"bar/2": [10, 9, 9]}),
            summary(1, {"none/2": [10, 10, 4]}, session="02"),
            summary(2, {"none/2": [10, 0, 0]}),
        ]
    )
    assert people["1"] == {"none": {"2": (20, 15, 9)}, "bar": {"2": (10, 9, 9)}}
    assert {test.pairs for test in compare(people)} == {1}


@pytest.mark.slow
def test_other_experiments_give_nothing_toys_are_kept_apart_and_names_stay_text():
    assert sections([{"metrics": {"accuracy": 1}}, {"metrics": {}}]) == []
    assert sections([summary(1, {"calibration/2": [9, 9, 9]})]) == []
    real, toy = sections(
        [summary(1, {"<b>/2": [9, 0, 0]}), summary(2, {"bar/2": [9, 9, 9]}, toy_best_hz={})]
    )
    assert "&lt;b&gt;" in real and "toy" not in real and "nothing to test" in real
    assert "toy person" in toy and "&lt;b&gt;" not in toy
