"""Leaving invalid data out of a fit, and dividing what is left between fit and validation."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from flowbci.engine import InputError
from flowbci.engine.rules import LEAST_VALID, Mask
from flowbci.engine.stretches import mostly_invalid
from flowbci.errors import listed
from flowbci_blocks.paradigms.ssvep.identification.session import Session, runs_of

_SHORTEST_S = 1.5  # a shorter stretch holds little but the settling of filter and model


def _marks(session: Session) -> Mask:
    return np.zeros(session.eeg.shape, bool) if session.invalid is None else session.invalid


def _shares(sessions: Sequence[Session]) -> np.ndarray:
    return np.asarray(np.concatenate([_marks(session) for session in sessions]).mean(0))


def _pieces(session: Session, dead: Mask) -> list[Session]:
    """A dead channel becomes 0, so that it gets no weight and nothing is cut on its account."""
    if not _marks(session).any() and not dead.any():
        return [session]
    valid = runs_of(~_marks(session)[:, ~dead].any(1)) / session.rate
    session = replace(session, eeg=np.where(dead, 0, session.eeg), invalid=None)
    return [session.part(start, end) for start, end in valid.tolist() if end - start >= _SHORTEST_S]


def valid_pieces(
    fitting: list[Session], held_out: list[Session], labels: Sequence[str], notes: list[str]
) -> tuple[list[list[Session]], float]:
    """The valid stretches of each recording, and the share of the time that is left out."""
    sessions = fitting + held_out
    dead = np.any([mostly_invalid(_shares(group)) for group in (fitting, held_out) if group], 0)
    pieces = [[] if dead.all() else _pieces(session, dead) for session in sessions]
    total = sum(len(session.eeg) for session in sessions)
    lost = 1 - sum(len(piece.eeg) for own in pieces for piece in own) / total
    spoilt = listed(compress(labels, (_shares(sessions) > 0) & (~dead | dead.all())))
    if 1 - lost < LEAST_VALID:
        raise InputError(
            f"{lost:.0%} of the data is invalid (in {spoilt}), which leaves too little to fit. "
            "`flowbci info FILE` gives the causes; choose other channels with --channels"
        )
    if dead.any():
        notes.append(f"mostly invalid, so given no weight: {listed(compress(labels, dead))}")
    if lost:
        notes.append(f"{100 * lost:.3g} % of the data is left out as invalid (in {spoilt})")
    return pieces, lost


def divided(pieces: list[Session], share: float) -> tuple[list[Session], list[Session]]:
    """One recording's first `share` of valid time, and the rest."""
    first, rest = [], []
    left = share * sum(piece.seconds for piece in pieces)
    for piece in pieces:
        if left < _SHORTEST_S:
            rest.append(piece)
        elif left > piece.seconds - _SHORTEST_S:
            first.append(piece)
        else:
            first.append(piece.part(0, left))
            rest.append(piece.part(left, piece.seconds))
        left -= piece.seconds
    return first, rest
