"""The digits and their scoring."""

from fractions import Fraction

import pytest
from helpers import block, graph

import flowbci
from flowbci.engine import Event, Events
from flowbci.testing import feed


def events(*rows):
    return [Event(Fraction(str(time)), *rest) for time, *rest in rows]


def phase(seconds, *between, back=2, ended=True):
    values = {"back": back, "condition": "a", "path": "task"}
    rows = [(0, "start/task"), *between, *[(seconds, "end/task")] * ended]
    return events(*((time, label, values) for time, label in rows))


def task(phases, seed=0, seconds=700):
    n_back = block("n_back")
    n_back.context.seed = seed
    return feed(n_back, (Events(), phases), duration=seconds)


def digits(given):
    return [event for event in given if event.label == "digit"]


def scored(phases, replies, seconds=60):
    scorer, warnings = block("n_back_score"), []
    scorer.context.warn = lambda label, message: warnings.append(message)
    replies = sorted(replies, key=lambda event: event.due)
    inputs = [(Events(), x) for x in (task(phases, seconds=seconds), replies, phases)]
    return [e.value for e in feed(scorer, *inputs, duration=seconds)], scorer.metrics(), warnings


def showing(asked, after=Fraction(1, 50)):
    return [Event(digit.time + after, "shown", digit.value["trial"]) for digit in asked]


def answer(digit, after, right=True, **fields):
    word = "yes" if digit.value["match"] == right else "no"
    value = {"answer": word, **fields} if fields else word
    return Event(digit.time + Fraction(str(after)), "answer", value)


@pytest.mark.parametrize("back", [1, 2, 3])
def test_a_match_is_the_digit_so_many_back_and_a_third_are(back):
    asked = digits(task(phase(2.5 * (240 + back), back=back)))
    shown = [event.value["digit"] for event in asked]
    expected = [None] * back + [a == b for a, b in zip(shown, shown[back:], strict=False)]
    assert [event.value["match"] for event in asked] == expected and expected.count(True) == 80
    assert set(shown) == set(range(1, 10))
    assert [event.time for event in asked] == [Fraction(5, 2) * n for n in range(240 + back)]


def test_the_digits_come_from_the_seed():
    assert task(phase(60), seed=1) == task(phase(60), seed=1) != task(phase(60), seed=2)


def test_a_pause_stops_the_digits_and_they_start_afresh():
    phases = phase(30, (8, "pause/task"), (20, "resume/task"))
    given = task(phases)
    assert [event.time for event in given if event.label == "stop"] == [8, 30]
    asked = digits(given)
    assert [float(event.time) for event in asked] == [0, 2.5, 5, 7.5, 20, 22.5, 25, 27.5]
    assert [event.value["trial"] for event in asked] == list(range(1, 9))
    # Neither the digit that was cut off nor the first two after the pause count as missed.
    assert [score["trial"] for score in scored(phases, showing(asked))[0]] == [3, 7, 8]


def test_outcomes_of_a_worked_example():
    asked = digits(task(phases := phase(20)))
    replies = [
        answer(asked[0], 0.5),  # there is nothing to compare it with yet
        answer(asked[2], 0.52),  # timed from `shown`
        answer(asked[2], 0.9, right=False),  # only the first counts
        answer(asked[3], 1.4, trial=4, reaction_time=1.0),  # the scene's own timing wins
        answer(asked[4], 0.3, right=False),
        answer(asked[5], 2.2),  # too late
        answer(asked[6], 0.4, trial=6),  # meant for the one before
        answer(asked[7], 2.3, reaction_time=1.5),  # in time, but slow to arrive
    ]
    scores, metrics, warnings = scored(phases, showing(asked) + replies)
    assert [score["right"] for score in scores] == [True, True, False, False, False, True]
    assert [3 * score["recent"] for score in scores] == pytest.approx([3, 3, 2, 1, 0, 1])
    assert metrics["accuracy"] == {"a": 0.5} and not warnings
    assert metrics["reaction_time"]["a"] == pytest.approx(1.0)
    assert metrics["inverse_efficiency"]["a"] == pytest.approx(2.0)


def test_what_the_person_could_not_see_is_not_held_against_them():
    asked = digits(task(phases := phase(20)))
    shown = showing(asked[:3] + asked[4:7]) + showing(asked[7:], Fraction(3, 2))
    scores, metrics, warnings = scored(phases, shown)
    # 4 was never shown, 6 is compared with it, and 8 was shown far too late.
    assert [score["trial"] for score in scores] == [3, 5, 7]
    assert metrics["unseen"] == 2 and len(warnings) == 1
    assert metrics["accuracy"] == {"a": 0} and metrics["inverse_efficiency"] == {"a": None}


@pytest.mark.parametrize(
    "value",
    [None, "maybe", [1], {"answer": ["yes"]}, '{"answer": "yes", "reaction_time": NaN}']
    + [{"answer": "yes", "reaction_time": time} for time in ("fast", -1, True)],
)
def test_a_malformed_answer_is_warned_of_and_ignored(value):
    scores, _, warnings = scored(
        phases := phase(7.5), showing(digits(task(phases))) + events((5.5, "answer", value))
    )
    assert [score["answer"] for score in scores] == [None] and "is ignored" in warnings[0]


def test_an_unfinished_phase_gives_scores_but_no_results():
    phases = phase(60, ended=False)
    scores, metrics, _ = scored(phases, showing(digits(task(phases, seconds=60))))
    assert scores and metrics == {}


def test_a_bad_load_is_named():
    phases = [{"phase": "task", "duration": 5, "values": {"back": 0}}]
    blocks = {"p": {"type": "protocol", "phases": phases}, "t": {"type": "n_back", "in": "p"}}
    with pytest.raises(flowbci.RunError, match="`back` is 0; expected 1 to 9"):
        graph(blocks).run()
