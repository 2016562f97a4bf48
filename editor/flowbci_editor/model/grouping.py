"""Edits of several blocks at once: copying, pasting and making a subgraph."""

from collections.abc import Collection
from pathlib import Path
from statistics import fmean
from typing import Any

from flowbci.diagram.placement import Corner, snapped
from flowbci.errors import GraphError, InputError, quoted
from flowbci.graph import yaml_io
from flowbci_editor.model.draft import (
    Draft,
    Table,
    check_name,
    record_of,
    rewired,
    section,
    set_or_remove,
    table_at,
    unused,
)
from flowbci_editor.model.edits import source_of, write_wires
from flowbci_editor.model.encoding import read_source
from flowbci_editor.model.positions import written_corners
from flowbci_editor.model.settings import is_long_form, params_in
from flowbci_editor.model.sheet import Sheet
from flowbci_editor.model.spans import copied, same, spans
from flowbci_editor.model.spelling import whole


def _params_behind(sheet: Sheet, values: Any) -> Table:
    """The params that some values need, directly or through each other."""
    declared, needed = sheet.graph.params, list(params_in(values))
    for name in needed:
        default = declared[name].default if name in declared else None
        needed += [other for other in params_in(default) if other not in needed]
    params = {}
    for name, param in declared.items():
        if name in needed:
            extra = {
                "type": param.type,
                "choices": param.presets or param.choices,
                "help": param.help,
            }
            long = {"default": param.default} | {key: v for key, v in extra.items() if v}
            params[name] = long if len(long) > 1 or is_long_form(param.default) else param.default
    return copied(params)


def as_text(sheet: Sheet, names: Collection[str], corners: dict[str, Corner]) -> str:
    """Blocks, and all that they need, as the clipboard holds them: a small graph file."""
    boxes = [box for box in sheet.boxes.values() if box.name in names and not box.is_terminal]
    blocks = {box.name: copied(box.written) for box in boxes}
    for block in blocks.values():
        inside = rewired(block.get("in"), lambda w: w if source_of(w) in blocks else None)
        set_or_remove(block, "in", inside)
    known, used = sheet.subgraph_types, [box.type for box in boxes]
    for kind in used:
        inner = known[kind].blocks.values() if kind in known else ()
        used += {str(block.get("type")) for block in inner} - {*used}
    sections = {
        "flowbci": 1,
        "params": _params_behind(sheet, blocks),
        "blocks": blocks,
        "subgraphs": {kind: copied(known[kind].document) for kind in known if kind in used},
        "layout": {name: list(corners[name]) for name in blocks},
    }
    return whole({key: value for key, value in sections.items() if value}) if blocks else ""


def paste(draft: Draft, text: str, at: Corner | None) -> list[str]:
    """Add a graph's blocks with their top left at `at`, or beside where they were."""
    try:
        yaml_io.parse(text, "", Path(), [])
        pasted = copied(spans(text).value)
    except GraphError:
        pasted = None
    blocks = {str(n): b for n, b in table_at(pasted, "blocks").items() if isinstance(b, dict)}
    if not blocks:
        raise InputError("The clipboard holds no blocks.")
    names: dict[str, str] = {}
    for name in blocks:
        check_name(name, ())
        names[name] = unused(name, [*draft.names, *names.values(), *(blocks.keys() - {name})])
    for name, param in table_at(pasted, "params").items():
        if name not in draft.sheet.graph.params:
            draft.target_section("params")[name] = param
    kinds, known = {}, draft.sheet.subgraph_types
    for kind, inner in table_at(pasted, "subgraphs").items():
        if kind not in known or not same(known[kind].document, inner):
            kinds[kind] = unused(str(kind), [*known, *table_at(draft.document, "subgraphs")])
            section(draft.document, "subgraphs")[kinds[kind]] = inner

    def change(wire: str) -> str:
        source = source_of(wire)
        return names.get(source, source) + wire[len(source) :]

    for name, block in blocks.items():
        set_or_remove(block, "in", rewired(block.get("in"), change))
        set_or_remove(block, "type", kinds.get(str(block.get("type")), block.get("type")))
        draft.target_section("blocks")[names[name]] = block
    given = written_corners(pasted.get("layout"))
    corners = {name: given.get(name, (180 * index, 0)) for index, name in enumerate(blocks)}
    left, top = (min(axis) for axis in zip(*corners.values(), strict=True))
    x, y = at or (left, top)
    while (x, y) in draft.corners.values() or (not at and (x, y) == (left, top)):
        x, y = x + 30, y + 30
    draft.place({names[n]: (cx - left + x, cy - top + y) for n, (cx, cy) in corners.items()})
    return list(names.values())


def group(draft: Draft, names: Collection[str], name: str) -> None:
    """Move blocks into a new subgraph, and put one instance of it in their place."""
    sheet = draft.sheet
    chosen = [n for n, box in sheet.boxes.items() if n in names and not box.is_terminal]
    if not chosen:
        raise InputError("Select the blocks that should go into the subgraph.")
    check_name(name, draft.names - {*chosen})
    _refuse_if_rigs_differ(draft, chosen)
    kind = unused(name, [*sheet.registry.types, *sheet.subgraph_types, *sheet.graph.subgraphs])
    blocks = {block: copied(draft.blocks[block]) for block in chosen}
    inputs: dict[str, str] = {}  # the wire outside, and the port that takes it
    outputs: dict[str, str] = {}  # the wire inside, and the port that gives it

    def port_for(wire: str, ports: dict[str, str], taken: Collection[str]) -> str:
        stem = wire.lstrip("$").replace(".", "_").replace("/", "_")
        return ports.get(wire) or ports.setdefault(wire, unused(stem, [*taken, *ports.values()]))

    def inward(wire: str) -> str:
        return wire if source_of(wire) in blocks else port_for(wire, inputs, blocks)

    def outward(wire: str) -> str:
        return f"{name}.{port_for(wire, outputs, ())}" if source_of(wire) in blocks else wire

    for block, written in blocks.items():
        set_or_remove(written, "in", rewired(written.get("in"), inward))
        if draft.rig_only and block in table_at(draft.graph, "blocks"):
            draft.target_section("blocks")[block] = None
        else:
            del draft.target["blocks"][block]
    if draft.rig_only:  # a removed block's streams would go with it
        moved = {n: w for n, w in record_of(draft.graph).items() if w and source_of(w) in blocks}
        set_or_remove(draft.target, "record", moved | record_of(draft.target) or None)
    draft.rewire(outward, everywhere=not draft.rig_only, keep_streams=True)
    params = [*dict.fromkeys(params_in(blocks))]
    instance = {"type": kind} | {key: f"${key}" for key in params if key not in ("type", "in")}
    write_wires(
        instance, {port: [wire] for wire, port in inputs.items()}, [*inputs.values()], False
    )
    draft.target_section("blocks")[name] = instance
    corners = {block: draft.corners.pop(block) for block in chosen}
    inner = {
        "params": _params_behind(sheet, blocks),
        "inputs": list(inputs.values()),
        "outputs": {port: wire for wire, port in outputs.items()},
        "blocks": blocks,
        "layout": {block: list(corner) for block, corner in corners.items()},
    }
    section(draft.graph, "subgraphs")[kind] = {key: part for key, part in inner.items() if part}
    for layout in () if draft.rig_only else draft.layouts():
        for block in chosen:
            layout.pop(block, None)
    x, y = (fmean(axis) for axis in zip(*corners.values(), strict=True))
    nearest = min(corners.values(), key=lambda corner: abs(corner[0] - x) + abs(corner[1] - y))
    draft.place({name: (snapped(nearest[0]), snapped(nearest[1]))})


def _refuse_if_rigs_differ(draft: Draft, chosen: list[str]) -> None:
    for rig, layer in () if draft.rig_only else table_at(draft.graph, "rigs").items():
        if changed := [name for name in chosen if name in table_at(layer, "blocks")]:
            raise InputError(
                f"The rig {quoted(rig)} has its own {quoted(changed[0])}, and a rig cannot reach "
                "into a subgraph. Leave that block out of the selection."
            )


def copy_part_in(draft: Draft, instance: str) -> None:
    """Give an instance of a shipped subgraph a definition in this file, which can be edited."""
    sheet = draft.sheet
    inner = sheet.boxes[instance].inner
    assert inner
    path = Path(inner.graph.file)
    definition = copied(spans(read_source(path)[0]).value)
    definition.pop("flowbci", None)
    kind = unused(path.stem, [*sheet.registry.types, *sheet.subgraph_types, *sheet.graph.subgraphs])
    section(draft.graph, "subgraphs")[kind] = definition
    draft.block(instance)["type"] = kind
