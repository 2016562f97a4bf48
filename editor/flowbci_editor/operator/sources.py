"""The sources that read electrodes, and a run of those alone, to check them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from flowbci.api import Experiment, Run, load
from flowbci.engine.compiler import Program
from flowbci.engine.parts import Wire
from flowbci.engine.ports import Signal
from flowbci.errors import InputError
from flowbci.graph.resolve import Resolved, resolve
from flowbci.graph.values import Table
from flowbci_blocks.sources.electrodes import ReadsElectrodes

Say = Callable[[str], None]


def electrodes_in(program: Program) -> dict[Wire, list[bool]]:
    """Each wire on which electrodes come in, and which of its channels they are."""
    found = {}
    for part in program.parts.values():
        if isinstance(part.block, ReadsElectrodes):
            wire = part.outputs[0]
            if isinstance(spec := wire.spec, Signal):
                found[wire] = part.block.electrodes(spec.channels, spec.rate)
    return {wire: judged for wire, judged in found.items() if any(judged)}


def sources_alone(
    experiment: Experiment,
    resolved: Resolved,
    say: Say,
    duration: object = None,
    realtime: bool = True,
) -> Run | None:
    """A run of a graph's electrode sources with their own settings, so that it marks what the
    graph's run would. None if it has none."""
    kinds = experiment.registry.types
    nodes = {
        name: node
        for name, node in resolved.nodes.items()
        if issubclass(kinds.get(node.type or "", object), ReadsElectrodes) and not node.wires
    }
    if not nodes:
        return None
    graph = replace(resolved.graph, record=Table(resolved.graph.record.place))
    alone = replace(resolved, graph=graph, nodes=nodes, record={}, duration=None)
    program = experiment.compiled(alone, {}, say)
    return Run(experiment.name, experiment.graph, {}, program, duration, None, realtime)


def signal_check(
    stream: str | None = None,
    board: str | None = None,
    settings: Mapping[str, Any] | None = None,
    say: Say = lambda message: None,
    duration: object = None,
    realtime: bool = True,
) -> Run:
    """A check of an LSL stream (by default the only EEG), a recording's file, or a BrainFlow
    board. `settings` are further parameters of the source block."""
    if board and stream:
        raise InputError(f"got both the stream {stream!r} and --board; expected one of them")
    source: dict[str, Any] = {"type": "lsl_source", "name": stream}
    if board:
        source = {"type": "brainflow_source", "board": board}
    elif stream and _is_recording(Path(stream)):
        source = {"type": "file_source", "path": stream}
    experiment = load({"flowbci": 1, "blocks": {"eeg": source}})
    experiment = replace(experiment, name=board or stream or "EEG")
    given = {f"eeg.{name}": value for name, value in (settings or {}).items()}
    run = sources_alone(experiment, resolve(experiment.graph, None, given), say, duration, realtime)
    if run is None:
        experiment.check()  # which says what is wrong with the source
    if run is None or not electrodes_in(run.program):
        raise InputError(f"{experiment.name!r} has no channel that could be an electrode")
    return run


def _is_recording(path: Path) -> bool:
    try:
        return path.is_file() or (path / "signals.xdf").is_file()
    except OSError:  # a stream's name need not be a possible path
        return False
