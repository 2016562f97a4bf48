"""Saved models give scikit-learn's own numbers, and damaged ones are refused."""

import json
from typing import get_args

import numpy as np
import pytest
from helpers import close, random

from flowbci import InputError
from flowbci.engine.validation import check_fields
from flowbci_blocks.learning.estimators import Kind, Model, fit_model, make_estimator

X, NEW = random(120, 6), random(200, 6, seed=1)
VALUE = X[:, 0] * X[:, 1] + X[:, 2]
CLASS = np.where(VALUE > 0.3, 7, 2)


def saved(model):
    return json.loads(json.dumps(model.model_dump()))


@pytest.mark.parametrize("kind", get_args(Kind))
def test_a_saved_model_agrees_with_scikit_learn(kind):
    y = VALUE if kind == "svr" else CLASS
    theirs = make_estimator(kind, seed=3).fit(X, y)
    ours = check_fields(Model, saved(fit_model(kind, X, y, seed=3)), "key")
    if kind == "forest":
        expected = theirs.predict_proba(NEW)[:, 1] - 0.5
    else:
        expected = theirs.predict(NEW) if kind == "svr" else theirs.decision_function(NEW)
    close(ours.scores(NEW), expected)
    close(ours.predict(NEW), theirs.predict(NEW))
    score = ours.scorer()
    pieces = [score(rows) for rows in np.split(NEW, [0, 1, 8, 8, 150])]
    np.testing.assert_array_equal(np.concatenate(pieces), score(NEW))


def test_a_constant_target_leaves_no_support_vectors():
    close(fit_model("svr", X, np.ones(len(X))).predict(NEW), np.ones(len(NEW)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "path", "value"),
    [
        ("forest", ["forest", "trees", 0, "left", 0], 0),  # a cycle
        ("forest", ["forest", "trees", 0, "right", 0], 10**30),
        ("forest", ["forest", "trees", 0, "feature", 0], 6),
        ("forest", ["forest", "trees", 0, "share"], []),
        ("svm", ["kernel", "vectors", 1], [1.0]),
        ("svm", ["kernel", "gamma"], -1),
        ("svr", ["kernel", "weights"], [1.0]),
        ("lda", ["linear", "offset"], float("nan")),
        ("lda", ["linear"], None),
        ("lda", ["features"], 5),
    ],
)
def test_a_damaged_model_is_refused(kind, path, value):
    inner = document = saved(fit_model(kind, X, CLASS))
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    with pytest.raises(InputError):
        check_fields(Model, document, "key")


def test_unfit_examples_are_refused():
    with pytest.raises(InputError, match="two classes"):
        fit_model("lda", X, np.zeros(len(X)))
    with pytest.raises(InputError, match="NaN"):
        fit_model("svr", X * np.nan, VALUE)
    with pytest.raises(InputError, match="6 features"):
        fit_model("lda", X, CLASS).scores(X[:, :5])
