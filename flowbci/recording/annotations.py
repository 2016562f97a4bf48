"""Marks of invalid data as the `BAD_` annotations of EDF and FIF files, in MNE's spelling."""

from flowbci.engine.rules import Cause

CHANNEL_SIGN = "@@"  # in EDF, between an annotation and the one channel that it is about


def bad_label(cause: Cause) -> str:
    return f"BAD_{cause.name.lower()}"


OWN_LABELS = frozenset(map(bad_label, Cause))


def cause_of(label: str) -> Cause | None:
    """Another program's `BAD_blink` is an artefact."""
    return Cause.named(label[4:]) if label.upper().startswith("BAD_") else None
