"""Channel weights for TBF, and harmonic weights for FBF."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from flowbci.engine import Array, InputError
from flowbci_blocks.paradigms.ssvep.identification.bands import Band
from flowbci_blocks.paradigms.ssvep.identification.session import Session

LONGEST_DELAY_S = 0.4
_NARROW_HZ = 4.0
_LONGEST_PIECE_S = 3.0


class Weights(NamedTuple):
    values: Array
    correlation: float
    shift: float = 0.0  # seconds by which the target was delayed


def whitener(covariance: Array) -> Array:
    """Columns that mix the channels into uncorrelated ones of unit variance. A flat channel, or
    one that is a sum of others (as after an average reference), adds no column."""
    spread = np.sqrt(np.diag(covariance))
    if not spread.any():
        raise InputError("every channel is flat")
    inverse = np.divide(
        1, spread, np.zeros(len(spread)), where=spread > 1e-9 * np.median(spread[spread > 0])
    )
    variances, axes = np.linalg.eigh(covariance * inverse * inverse[:, None])
    kept = variances > 1e-9 * variances[-1]
    return inverse[:, None] * axes[:, kept] / np.sqrt(variances[kept])


def shifted_regression(
    pairs: Sequence[tuple[Array, Array]], rate: float, longest: float
) -> Weights:
    """Regress a target on columns for every delay of the target, and keep the best.

    With one target this is canonical correlation. The start of each pair is left out, so that
    every delay is judged on the same rows.
    """
    most = round(longest * rate)
    usable = [
        (x[most:] - x[most:].mean(0), y - y.mean()) for x, y in pairs if len(y) > 2 * most + 2
    ]
    if not usable:
        raise InputError(f"there is too little data: more than {2 * longest:g} s is needed")
    products, energy = 0.0, 0.0
    for x, y in usable:
        products += np.array([scipy.signal.correlate(y, column, "valid")[::-1] for column in x.T])
        running = np.concatenate([[0], np.cumsum(y * y)])
        energy += (running[len(x) :] - running[: most + 1])[::-1]
    if not np.all(energy):
        raise InputError("the flicker never changes, so there is nothing to fit")
    white = whitener(np.sum([x.T @ x for x, _ in usable], 0))
    scores = white.T @ products
    explained = (scores**2).sum(0) / energy
    best = int(explained.argmax())
    return Weights(white @ scores[:, best], float(np.sqrt(explained[best])), best / rate)


def published_weights(sessions: Sequence[Session]) -> Weights:
    pairs = [(session.eeg, session.stimulus) for session in sessions]
    return shifted_regression(pairs, sessions[0].rate, LONGEST_DELAY_S)


def _covariances(sessions: Sequence[Session]) -> tuple[Array, Array]:
    """Between the channels, near the flicker frequency: of what the bursts evoke, and of all."""
    width = sessions[0].eeg.shape[1]
    evoked, total = np.zeros((width, width)), np.zeros((width, width))
    for session in sessions:
        band = Band(session, width=_NARROW_HZ)
        power = np.abs(band.eeg) ** 2
        usual = np.median(power, 0)
        calm = band.calm((power[:, usual > 0] / usual[usual > 0]).sum(1))
        eeg, stimulus = band.eeg * calm[:, None], band.late_stimulus() * calm
        total += (eeg.conj().T @ eeg).real
        for piece in band.pieces(_LONGEST_PIECE_S):
            if energy := np.linalg.norm(stimulus[piece]):
                amplitude = stimulus[piece].conj() @ eeg[piece] / energy
                evoked += np.outer(amplitude, amplitude.conj()).real
    return evoked, total


def narrow_band_weights(sessions: Sequence[Session]) -> Weights:
    """Canonical correlation near the flicker frequency, with a free phase for each burst.

    Only noise in that band reaches the controller, so only that is worth cancelling.
    """
    evoked, total = _covariances(sessions)
    white = whitener(total)
    shares, axes = np.linalg.eigh(white.T @ evoked @ white)
    return Weights(white @ axes[:, -1], float(np.sqrt(max(shares[-1], 0))))


def in_microvolts(weights: Array, sessions: Sequence[Session]) -> tuple[Array, Array]:
    """Weights scaled so that TBF shows the response as the channel that has most of it does; and
    how much of it each channel has."""
    pattern = _covariances(sessions)[0] @ weights
    if not (strongest := pattern[np.abs(pattern).argmax()]):
        raise InputError("no flicker falls within the recording")
    return weights * strongest / (weights @ pattern), pattern / strongest
