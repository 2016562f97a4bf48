"""A source for tests that plays an array, and judges its electrodes as a file's are judged."""

import numpy as np
from helpers import graph

from flowbci.engine import MARKS, Grid, Paced, Signal
from flowbci.engine.marks import SpanReader, latest_valid, recorded_spans
from flowbci.recording.electrodes import Detector
from flowbci.units import hertz

RAIL = 187_500.0


def with_eeg(data, rate, labels, blocks, record=None, plugins=()):
    """A graph of `blocks`, with the data as the block `eeg`."""
    causes = Detector(hertz(rate), [True] * len(labels))(data)
    values = latest_valid(data, ~np.isfinite(data), np.zeros((1, len(labels))))

    class Played(Paced, name="played"):
        inputs, on_invalid = {}, MARKS
        end = len(data) / hertz(rate)

        def setup(self):
            return Signal(Grid(hertz(rate)), tuple(labels), "uV")

        def reset(self):
            self.at = 0

        def pull(self, count):
            self.at += count
            self.mark_invalid(causes[self.at - count : self.at])
            return values[self.at - count : self.at]

    return graph({"eeg": {"type": "played"}} | blocks, record, [Played, *plugins])


def marks(result, stream):
    """(samples, channels): True where a recorded stream is invalid."""
    count, width = result[stream].shape[:2]
    return SpanReader(recorded_spans(result["events"], stream, count), width).take(count) > 0
