"""The difficulty rules, and the learner model that they were published on."""

from fractions import Fraction

import numpy as np
import pytest
from helpers import block

import flowbci
from flowbci.engine import Event, Events
from flowbci.testing import feed


def following(repetitions, curve, runs=1, **params):
    run = {"repetitions": repetitions, "accuracy": curve[-1], "accuracy_by_repetitions": curve}
    results = [
        Event(Fraction(n + 1), "spelled", run | {"adaptive": n > 0}) for n in range(runs + 1)
    ]
    given = feed(block("difficulty", **params), (Events(), results), duration=runs + 2)
    return [event.value for event in given[1:]]


@pytest.mark.parametrize(
    ("repetitions", "accuracy", "expected"),
    [(10, 1, 5), (10, 0.8, 7), (10, 0.5, 10), (10, 0, 15), (5, 1, 3), (1, 1, 1), (9, 7 / 9, 7)],
)
def test_ilc_is_the_published_rule_rounded_up(repetitions, accuracy, expected):
    assert following(repetitions, [accuracy]) == [expected]


def test_the_penalty_the_step_and_the_cap():
    assert following(10, [0], penalty=3, step=0.2) == [16]
    assert following(10, [1], penalty=3, step=0.2) == [8]
    assert following(10, [0], most=12) == [12]
    assert following(7, [None]) == [7]  # nothing was scored


def test_the_benchmark_and_the_random_rule():
    assert following(6, [0.2, 0.5, 6 / 9, 0.6, 1, 1], rule="benchmark") == [5]
    assert following(3, [1, 1, 5 / 9], rule="benchmark") == [4]
    assert set(following(3, [1], 200, rule="random")) == set(range(1, 11))


def test_the_learners_first_step_by_hand():
    asked = [Event(Fraction(n), "repetitions", count) for n, count in enumerate((5, 2))]
    runs = feed(block("learner_model", noise=0, beta=0.5), (Events(), asked), duration=3)
    per_repetition = 0.5 / 2 + 0.5 * (1 - 0.8) / 5 + 0.068 * (5 - 2) / (1 + abs(1 - 2))
    assert [run.value["accuracy"] for run in runs] == pytest.approx([0.8, 2 * per_repetition])


@pytest.mark.slow
def test_500_learners_come_near_the_published_accuracies():
    experiment, means = flowbci.load("p300/learner"), {}
    for rule, published in {"ilc": 0.845, "benchmark": 0.89, "random": 0.876}.items():
        runs = [experiment.run(params={"rule": rule}, seed=seed).metrics for seed in range(500)]
        keys = "accuracy", "repetitions", "accuracy_per_repetition"
        means[rule] = [np.mean([run[key] for run in runs]) for key in keys]
        assert means[rule][0] == pytest.approx(published, abs=0.06)
    assert min(means, key=lambda rule: means[rule][1]) == "ilc"
    assert max(means, key=lambda rule: means[rule][2]) == "ilc"


@pytest.mark.slow
def test_the_shipped_study_compares_the_three_rules():
    rows = flowbci.sweep("p300/studies/rules", seeds=2, jobs=1).rows
    assert {row["rule"] for row in rows} == {"ilc", "benchmark", "random"} and len(rows) == 6
    for row in rows:
        alone = flowbci.load("p300/learner").run(params={"rule": row["rule"]}, seed=row["seed"])
        assert row["accuracy"] == alone.metrics["accuracy"]
