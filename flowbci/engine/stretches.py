"""What a learner has collected, with invalid data cut out."""

from itertools import compress
from typing import Any

import numpy as np

from flowbci.engine.ports import Array, Event
from flowbci.engine.rules import Mask


class Stretch(list[Any]):
    """An unbroken piece of collected data: a chunk for each input."""

    began: Event | None = None  # the event of `collect_from` that it follows
    offset = 0  # samples since collecting began or resumed, if invalid data came in between


Marked = tuple[Stretch, list[Any]]  # and a mask for each input that can have one


def mostly_invalid(shares: Array) -> Mask:
    """Against the best channel, since a lost stream is no fault of one electrode."""
    return shares > (1 + shares.min(initial=1)) / 2


def valid_part(collected: list[Marked], spare: bool) -> tuple[list[Stretch], float, Mask]:
    """The valid stretches, the share that was cut out, and the first input's dead channels.

    With `spare`, a channel that is mostly invalid is set to 0, and nothing is cut on its account.
    """
    firsts = [masks[0] for _, masks in collected if masks[0] is not None]
    shares = np.concatenate(firsts).mean(0) if firsts and sum(map(len, firsts)) else np.zeros(0)
    dead = mostly_invalid(shares)
    spared = dead & spare
    kept, cut, total = list[Stretch](), 0, 0
    for stretch, masks in collected:
        if spared.any() and (first := masks[0]) is not None:
            masks, stretch[0] = [first[:, ~spared], *masks[1:]], _silenced(stretch[0], spared)
        by_row: list[Any] = [None if mask is None else mask.any(1) for mask in masks]
        sampled = [isinstance(chunk, np.ndarray) for chunk in stretch]
        for index, bad in enumerate(by_row):
            if bad is not None and not sampled[index]:
                stretch[index] = list(compress(stretch[index], ~bad))
                cut, total = cut + int(bad.sum()), total + len(bad)
        if not any(sampled):
            kept.append(stretch)
            continue
        bad = np.any(list(compress(by_row, sampled)), 0)
        cut, total = cut + int(bad.sum()), total + len(bad)
        edges = np.flatnonzero(np.diff(bad, prepend=True, append=True)).reshape(-1, 2)
        for start, stop in edges.tolist():
            pairs = zip(stretch, sampled, strict=True)
            kept.append(Stretch(chunk[start:stop] if cuts else chunk for chunk, cuts in pairs))
            kept[-1].began, kept[-1].offset = stretch.began, start
    return kept, cut / max(total, 1), dead


def _silenced(chunk: Any, channels: Mask) -> Any:
    if isinstance(chunk, np.ndarray):
        return np.where(channels.reshape(-1, *[1] * (chunk.ndim - 2)), 0.0, chunk)
    return [e._replace(value=np.where(channels[:, None], 0.0, e.value)) for e in chunk]
