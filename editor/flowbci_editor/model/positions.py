"""Where the boxes of a sheet stand: as `layout` says, or else laid out from left to right."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from flowbci.diagram.placement import Corner, Link, overlapping, place, place_rest
from flowbci.diagram.shapes import Shape
from flowbci_editor.model.sheet import Connection, Sheet

_FARTHEST = 100_000


def rig_key(rig: str | None) -> str:
    """Under this key of `layout`, a rig may have positions of its own."""
    return f"rigs/{rig}"


def written_corners(layout: Any) -> dict[str, Corner]:
    """The usable entries of a `layout`, which the loader does not check."""
    return {
        str(name): (round(at[0]), round(at[1]))
        for name, at in (layout.items() if isinstance(layout, dict) else ())
        if isinstance(at, list) and len(at) == 2
        if all(isinstance(n, int | float) and abs(n) <= _FARTHEST for n in at)
    }


def link(connection: Connection, shapes: Mapping[str, Shape]) -> Link:
    source, outlet, target, inlet = connection
    ends = shapes[source].port_y(True, outlet), shapes[target].port_y(False, inlet)
    return Link(source, target, *ends)


@lru_cache(maxsize=8)
def _placed(sizes: tuple[tuple[str, Corner], ...], links: tuple[Link, ...]) -> dict[str, Corner]:
    return place(dict(sizes), links)


def corners(sheet: Sheet, afresh: bool = False) -> dict[str, Corner]:
    shapes = {name: box.shape() for name, box in sheet.boxes.items()}
    sizes = {name: shape.size for name, shape in shapes.items()}
    links = [link(connection, shapes) for connection in sheet.connections]
    layout = None if afresh else sheet.graph.document.get("layout")
    own = written_corners(layout.get(rig_key(sheet.rig))) if isinstance(layout, dict) else {}
    fixed = {n: at for n, at in (own or written_corners(layout)).items() if n in sizes}
    changed = [name for name, box in sheet.boxes.items() if box.from_rig and name in fixed]
    # A rig's blocks may be larger than those whose places they take.
    if not fixed or (not own and any(overlapping(name, fixed, sizes) for name in changed)):
        return dict(_placed(tuple(sizes.items()), tuple(links)))
    return place_rest(sizes, links, fixed)
