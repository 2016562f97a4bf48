from fractions import Fraction

import numpy as np
from helpers import block

from flowbci.engine import Event, Events
from flowbci.testing import feed, signal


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
