"""The neurofeedback sections of a participant's report."""

from itertools import groupby
from typing import Any

from flowbci.engine import Plot
from flowbci.report.page import Html, element, section, table
from flowbci.report.plots import draw_plots
from flowbci_blocks.paradigms.alpha.indices import NAMES, learning_indices

_TRAINED = "upper_alpha"
_COLUMNS = ("iaf", "htf", "percentile", "threshold", "time_above", "quality")


def _verdict(slope: float | None, sessions: int) -> Html:
    if slope is None:
        return element(
            "p", "No session has two whole sets yet, so there is no verdict.", style="warn"
        )
    basis = f"over {sessions} session(s), upper alpha changed by {slope:+.2g} per set (IntraS)"
    caveat = "Only the sign counts, so a slope near zero says little."
    return element(
        "p",
        f"{'Non-learner' if slope < 0 else 'Learner'}: {basis}. {caveat}",
        style="warn" if slope < 0 else "good",
    )


def _participant(name: str, visits: dict[str, Any]) -> Html:
    """`visits` holds each session's metrics."""
    bands = {
        band: [m["set_means"].get(band, []) for m in visits.values()]
        for band in next(iter(visits.values()))["set_means"]
    }
    indices = {band: learning_indices(sessions) for band, sessions in bands.items()}
    most = max(map(len, bands[_TRAINED]))
    within = {
        f"session {s}": sets + [None] * (most - len(sets))
        for s, sets in zip(visits, bands[_TRAINED], strict=True)
    }
    across = {
        band: [sum(sets) / len(sets) if sets and all(sets) else None for sets in sessions]
        for band, sessions in bands.items()
    }
    plots = [
        Plot(
            "Upper alpha within each session",
            list(range(1, most + 1)),
            within,
            "set",
            "relative amplitude",
        ),
        Plot("Each band across sessions", list(visits), across, "session", "relative amplitude"),
    ]
    return section(
        f"Neurofeedback: participant {name}",
        _verdict(indices[_TRAINED]["IntraS"], len(visits)),
        *draw_plots(plots),
        table([[band, *found.values()] for band, found in indices.items()], ["band", *NAMES]),
        element("p"),
        table(
            [[session, *map(metrics.get, _COLUMNS)] for session, metrics in visits.items()],
            ["session", *_COLUMNS],
        ),
    )


def sections(summaries: list[dict[str, Any]]) -> list[Html]:
    """Of a session's runs the last finished one counts; a resumed run has its earlier sets too."""
    trained = [
        s for s in summaries if s["complete"] and _TRAINED in s["metrics"].get("set_means", ())
    ]
    return [
        _participant(name, {summary["session"]: summary["metrics"] for summary in own})
        for name, own in groupby(trained, lambda summary: summary["participant"])
    ]
