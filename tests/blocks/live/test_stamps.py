"""The time line, on made-up stamps: each way that real senders get them wrong."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowbci_blocks.live.sender_clock import IrregularClock
from flowbci_blocks.live.stamps import Tracker

START = 5000.0


def play(
    seconds=40,
    rate=250,
    true_rate=None,
    chunk=10,
    lose=(),
    stamp=lambda true, arrival: true,
    delay=lambda true: 0.001,
):
    """Sample k has the value k. `stamp` and `delay` are of a chunk's last sample."""
    warnings, arrival = [], 0
    tracker = Tracker(rate, lambda label, message: warnings.append((label, message)))
    for first in range(0, seconds * rate, chunk):
        index = np.setdiff1d(np.arange(first, first + chunk), lose)
        if len(index):
            true = START + index[-1] / (true_rate or rate)
            arrival = max(arrival, true + delay(true - START))
            tracker.add(
                index[:, None] * 1.0, stamp(true, arrival) + (index - index[-1]) / rate, arrival
            )
    tracker.settle(arrival, final=True)
    values = np.concatenate([piece.values[:, 0] for piece in tracker.pieces])
    error = tracker.origin + (len(values) - 1) * tracker.period - true
    return values, error, warnings, tracker


def labels(warnings):
    return [label for label, _ in warnings]


def jitter(mean, seed=0):
    random = np.random.default_rng(seed)
    return lambda true: random.exponential(mean)


def on_arrival(true, arrival):
    return arrival


@pytest.mark.slow
@pytest.mark.parametrize("lose", [range(3000, 3001), range(3003, 3007), range(3000, 3500)])
def test_lost_samples_are_filled_exactly_and_without_a_step(lose):
    values, error, warnings, tracker = play(lose=lose)
    kept = np.setdiff1d(np.arange(10_000), lose)
    assert (values[kept] == kept).all() and len(values) == 10_000
    assert np.abs(np.diff(values)).max() <= 1 + len(lose) / 20
    assert labels(warnings) == ["lsl/gap"] and tracker.lost == len(lose) and abs(error) < 1e-6
    assert sum(len(piece.values) for piece in tracker.pieces if piece.filled) == len(lose)


@pytest.mark.slow
@given(st.integers(0, 1000), st.sampled_from([1, 12, 32]))
def test_bursts_stamped_on_arrival_are_no_gaps_and_do_not_move_the_line(seed, chunk):
    values, error, warnings, _ = play(12, chunk=chunk, stamp=on_arrival, delay=jitter(0.005, seed))
    assert (values == np.arange(len(values))).all() and warnings == []
    assert abs(error) < 0.008


@pytest.mark.parametrize("stamp", [on_arrival, lambda true, arrival: true])
def test_a_stall_and_its_burst_lose_nothing(stamp):
    values, error, warnings, _ = play(stamp=stamp, delay=lambda t: 21.5 - t if 20 < t < 21.5 else 0)
    assert (values == np.arange(10_000)).all() and warnings == [] and abs(error) < 1e-3


def test_a_gap_among_jittery_stamps_is_measured():
    _, error, warnings, tracker = play(
        lose=range(5000, 5250), stamp=on_arrival, delay=jitter(0.004)
    )
    assert (
        labels(warnings) == ["lsl/gap"]
        and tracker.lost == pytest.approx(250, abs=2)
        and abs(error) < 0.004
    )


def test_a_gap_hidden_in_the_jitter_is_still_marked_and_the_line_follows():
    spiky = jitter(0.001)
    _, error, warnings, _ = play(
        lose=range(5000, 5010), stamp=on_arrival, delay=lambda t: spiky(t) + 0.04 * (t % 3 < 0.04)
    )
    assert labels(warnings) == ["lsl/gap"] and "not filled" in warnings[0][1] and abs(error) < 0.002


@pytest.mark.parametrize(
    ("true_rate", "expected"),
    [(250.05, []), (256, ["lsl/rate"]), (125, ["lsl/rate"]), (500, ["lsl/rate"])],
)
def test_the_line_follows_the_true_rate_and_a_wrong_nominal_one_is_named(true_rate, expected):
    values, error, warnings, _ = play(true_rate=true_rate, stamp=on_arrival, delay=jitter(0.001))
    assert (
        (values == np.arange(10_000)).all() and labels(warnings) == expected and abs(error) < 0.002
    )
    assert all(f"{true_rate}.0 Hz" in message for _, message in warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "stamp",
    [
        lambda true, arrival: true + 1.7e9,
        lambda true, arrival: true - START,
        lambda true, arrival: true - 300 * (true > START + 20),
        lambda true, arrival: true + 3600 * (true > START + 20),
        lambda true, arrival: true - 0.3 * (true > START + 20),
    ],
)
def test_another_clock_and_jumps_of_the_clock_are_named_and_undone(stamp):
    values, error, warnings, _ = play(stamp=stamp)
    assert (values == np.arange(10_000)).all() and labels(warnings) == ["lsl/clock"]
    # A jump of under a second looks like a change of the sender's delay, so it is followed.
    assert abs(error) < 0.002 or error == pytest.approx(-0.3, abs=0.002)


@pytest.mark.parametrize("drift", [0, 1e-4, -1e-4])
def test_foreign_stamps_follow_the_lower_edge_of_the_arrivals(drift):
    """The first seconds all come late, and the two clocks drift apart."""
    values, error, warnings, _ = play(
        100, stamp=lambda true, _: true * (1 + drift) + 1.7e9, delay=lambda t: 0.2 * (t < 2)
    )
    assert (values == np.arange(25_000)).all() and labels(warnings) == ["lsl/clock"]
    assert abs(error) < 0.003


@pytest.mark.parametrize("chunk", [1, 12])
@pytest.mark.parametrize(
    ("stamp", "words"),
    [
        (lambda true, arrival: START, "do not advance"),
        (lambda true, arrival: 1.0, "do not advance"),
        (lambda true, arrival: min(true, START + 6), "do not advance"),
        (lambda true, arrival: 1e3 * arrival, "milliseconds"),
        (lambda true, arrival: 1e6 * true, "microseconds"),
        (lambda true, arrival: 1e9 * (true + 1.7e9), "nanoseconds"),
        (lambda true, arrival: 250 * (true - START), "do not count seconds"),
        (lambda true, arrival: np.nan, "do not count seconds"),
    ],
)
def test_useless_stamps_give_way_to_arrivals_with_one_warning(stamp, words, chunk):
    values, error, warnings, _ = play(12, chunk=chunk, stamp=stamp, delay=jitter(0.003))
    assert (values == np.arange(3000)).all() and abs(error) < 0.005
    assert labels(warnings) == ["lsl/clock"] and words in warnings[0][1]


@pytest.mark.parametrize("frozen", [True, False])
def test_chunks_that_are_pulled_in_two_parts_hide_no_frozen_stamps_and_make_no_gap(frozen):
    """Either LSL has worked the earlier stamps out from a frozen one, or no rate is stated."""
    warnings = []
    tracker = Tracker(160, lambda *said: warnings.append(said))
    for first in range(0, 960, 12):
        index, arrival = np.arange(first, first + 12), START + (first + 11) / 160
        stamps = START + np.arange(12) / 160 if frozen else np.full(12, arrival)
        for part in np.split(np.arange(12), [1] if first % 36 == 24 else []):
            tracker.add(index[part, None] * 1.0, stamps[part], arrival + 0.001)
    assert (tracker.count, tracker.gaps) == (960, 0) and abs(tracker.origin - START) < 0.002
    assert ["do not advance" in message for _, message in warnings] == [True] * frozen


def test_a_counter_and_the_stamps_together_measure_a_gap_of_several_cycles():
    tracker = Tracker(250, lambda label, message: None)
    tracker.cycle, late = 256, jitter(0.01)
    for k in [*range(1000), *range(1600, 2000)]:
        arrival = START + k / 250 + late(k)
        tracker.add(np.full((1, 1), k), np.array([arrival]), arrival, 600 % 256 * (k == 1600))
    assert (tracker.lost, tracker.count) == (600, 2000)


def test_markers_whose_stamps_never_advance_are_placed_by_arrival():
    warnings = []
    frozen, sound = (IrregularClock(lambda *said: warnings.append(said), "they") for _ in "ab")
    assert [frozen.refutes(10, now) for now in (10, 10.01, 11, 12)] == [False, False, True, True]
    assert not any(sound.refutes(*pair) for pair in [(10, 10), (11, 11), (11, 13)])
    assert labels(warnings) == ["lsl/clock"]
