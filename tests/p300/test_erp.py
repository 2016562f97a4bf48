from fractions import Fraction

import numpy as np
import pytest
import scipy
from helpers import block, close, random

from flowbci.engine import Epochs, Event, Events
from flowbci.testing import feed, signal
from flowbci_blocks.learning.erp.xdawn import xdawn

SPEC = Epochs(("a", "b"), "uV", Fraction(200), -30, 150)


def epochs(*items):
    return SPEC, [Event(Fraction(n), label, x) for n, (label, x) in enumerate(items)]


def test_xdawn_finds_the_filters_that_mne_does():
    from mne.decoding import XdawnTransformer

    is_target, mixing = np.arange(300) % 6 == 0, random(5, 5, seed=1)
    x = mixing @ (random(300, 5, 40) + is_target[:, None, None] * random(5, 2) @ random(2, 40))
    x -= x.mean(2, keepdims=True)  # MNE takes that for granted
    theirs = XdawnTransformer(2).fit(x, is_target).transform(x)[:, 2:]
    ours = xdawn(x, is_target, 2)[0] @ x
    for n in range(2):
        assert abs(np.corrcoef(ours[:, n].ravel(), theirs[:, n].ravel())[0, 1]) > 0.9999
    gains = np.array([1, 1000, 1, 0.001, 1])[:, None]
    close(xdawn(gains * x, is_target, 2)[1], xdawn(x, is_target, 2)[1], 1e-6)


def test_decimating_takes_means_at_any_ratio():
    x = random(2, 150)
    (whole,) = feed(block("decimate_epochs", rate=40), epochs(("a", x)), duration=1)
    close(whole.value, x.reshape(2, 30, 5).mean(2))
    (odd,) = feed(block("decimate_epochs", rate=80), epochs(("a", x)), duration=1)
    close(odd.value, x.repeat(2, 1).reshape(2, 60, 5).mean(2))


def test_rejection_averaging_by_stage_and_the_measures():
    wave = np.interp(SPEC.times, [0.15, 0.2, 0.3, 0.4], [0, -2, 6, 0]) * np.ones((2, 1))
    noise, blink = random(2, 150), np.where(SPEC.times < 0, -80, 0) * [[0], [1]]
    given = [wave + noise, wave + blink, wave - noise, 2 * wave]
    reject = block("reject_epochs")
    kept = feed(reject, epochs(*(("target/row/1", x) for x in given)), duration=4)
    assert reject.metrics() == {"reject_epochs": 0.25}
    stages = [Event(Fraction(t), "start/run", {"stage": s}) for t, s in ((0, "pre"), (2.5, "post"))]
    averages = feed(block("average_epochs"), (SPEC, kept), (Events(), stages), duration=4)
    feed(measures := block("erp_measures"), (SPEC, averages), duration=4)
    found = {key.removeprefix("erp_measures_"): v for key, v in measures.metrics().items()}
    assert found["peak_to_peak"] == pytest.approx({"target/pre": 8, "target/post": 16})
    assert found["latency_ms"]["target/pre"] == pytest.approx(300)
    # The three straight pieces integrate to 1/15, 14/15 and 18/15.
    assert found["mean_square"]["target/pre"] == pytest.approx(33 / 15 / 0.4, rel=0.01)


def test_epoch_power_is_the_integral_of_scipys_periodogram():
    x = random(6, 2, 150)
    power = block("epoch_power", band=[7, 12], window=[0, 0.15], labels="n*")
    feed(power, epochs(*zip("nntntn", x, strict=True)), (None, None), duration=6)
    hertz, density = scipy.signal.periodogram(x[[0, 1, 3, 5], :, 30:60], 200, nfft=20_000)
    expected = 5 * density[..., (hertz >= 7) & (hertz <= 12)].mean()
    assert power.metrics()["epoch_power"] == pytest.approx(expected, rel=0.002)


def test_overlapping_epochs_of_early_and_late_markers_spell_the_same():
    generator, markers = np.random.default_rng(0), []
    for start, letter in ((1, "K"), (8, "9")):
        markers.append(Event(Fraction(start), f"letter/{letter}"))
        for n, code in enumerate(np.concatenate([generator.permutation(12) for _ in range(3)])):
            label = f"{'row' if code < 6 else 'col'}/{code % 6 + 1}"
            markers.append(Event(start + Fraction(n + 1, 8) + Fraction(12, 5), label))

    def spell(given):
        flashes = Events(), feed(block("speller_targets"), (Events(), given), duration=20)
        on_time = [event._replace(lag=Fraction(0)) for event in flashes[1]]
        p300 = block("evoked", labels="target/*", rate=200)
        eeg = signal(200), feed(p300, (Events(), sorted(on_time)), duration=20)
        cut = feed(block("epochs", window=[0, 0.6], labels="*target/*"), eeg, flashes)
        scores = Events(), [epoch._replace(value=float(epoch.value[0, 60])) for epoch in cut]
        feed(decision := block("speller_decision"), scores, flashes, duration=20)
        return sorted(scores[1], key=lambda e: e.time), decision.metrics()

    # The latest come after the next letter has begun.
    lags = generator.integers(-40, 900, len(markers)).tolist()
    moved = [
        marker if "letter" in marker.label else marker._replace(lag=Fraction(lag, 1000))
        for marker, lag in zip(markers, lags, strict=True)
    ]
    (scores, metrics), (others, same) = spell(markers), spell(sorted(moved, key=lambda e: e.due))
    assert len(scores) == 72 and [e.value for e in scores] == [e.value for e in others]
    assert [e.label[0] for e in scores] == [e.label[0] for e in others]
    assert metrics == same and metrics["text"] == "K9"
