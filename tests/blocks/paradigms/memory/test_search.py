"""The search rule, on levels whose counts are known."""

from fractions import Fraction

import numpy as np
import pytest
from helpers import block
from hypothesis import given
from hypothesis import strategies as st

from flowbci.engine import Event, Events, InputError
from flowbci.testing import feed, signal

LEVEL = signal(2)


def search(counts, start=10, phases=None, **params):
    """The output, the decisions and the metrics, for so many of each 20 values under threshold."""
    level = np.concatenate([np.where(np.arange(20) < count, 0.59, 0.6) for count in counts])
    controller = block("frequency_search", **{"range": [9, 13]} | params)
    inputs = [(LEVEL, level), *((LEVEL, np.full(len(level), x)) for x in (0.6, start))]
    output, decisions = feed(controller, *inputs, (phases and Events(), phases))
    return output[:, 0], decisions, controller.metrics()


@pytest.mark.parametrize(
    ("counts", "start", "expected"),
    [
        ([0, 7, 7, 0], 10, [10, 10, 10, 10]),
        ([8, 7], 10, [11, 11]),
        ([20, 15, 10, 3], 10, [11, 12, 13, 13]),  # on while the count falls
        ([10, 15, 12, 14], 10, [11, 10, 9, 10]),  # back when it rises
        ([12, 2, 9], 10, [11, 11, 10]),
        ([20] * 8, 10, [11, 12, 13, 12, 11, 10, 9, 10]),  # on a plateau it sweeps the range
        ([20] * 4, 11.7, [11, 10, 9, 10]),  # it sets off to the side with more room, on whole hertz
        ([0, 20], 15, [13, 12]),
    ],
)
def test_the_rule(counts, start, expected):
    output, decisions, _ = search(counts, start)
    assert output[19::20].tolist() == expected
    assert [decision.value["under"] for decision in decisions] == counts


@given(st.lists(st.integers(0, 20), min_size=1, max_size=30), st.integers(9, 13))
def test_it_moves_one_hertz_within_its_range_and_only_when_too_many_are_under(counts, start):
    output = search(counts, start)[0]
    expected = np.zeros(len(output))
    expected[19::20] = np.array(counts) >= 8
    np.testing.assert_allclose(np.abs(np.diff(output, prepend=start)), expected, atol=1e-8)
    assert output.min() >= 9 and output.max() <= 13


def test_it_searches_only_in_its_tasks_and_begins_anew_in_each_condition():
    rows = [
        *[(0, "start/condition", "a"), (10, "start/task", "a"), (25, "pause/task", "a")],
        *[(40, "resume/task", "a"), (55, "end/task", "a"), (60, "end/condition", "a")],
        *[(60, "start/condition", "b"), (60, "start/task", "b")],
    ]
    phases = [Event(Fraction(t), label, {"condition": name}) for t, label, name in rows]
    output, decisions, metrics = search([20] * 9, phases=phases, during="task", conditions="a")
    assert [float(decision.time) for decision in decisions] == [19.5, 49.5]
    assert output[119] == 12 and (output[120:] == 10).all()
    assert metrics == {"frequency_search_hz": {"a": 12}}


@pytest.mark.parametrize(
    ("params", "message"), [({"too_many": 21}, "only 20 values"), ({"stride": 3}, "half the range")]
)
def test_a_rule_that_cannot_work_is_refused(params, message):
    with pytest.raises(InputError, match=message):
        search([0], **params)
