"""Laying a graph out from left to right, for the report and the editor."""

from collections.abc import Mapping, Sequence

from flowbci.diagram.layers import Hop, Item, Lane, Layers
from flowbci.diagram.layers import Link as Link

GRID = 10
COLUMN_GAP, ROW_GAP = 70, 30
_LANE_GAP, _WIDEST_GAP = 20, 130
_SWEEPS = 6

Corner = tuple[int, int]  # a block's top left
Sizes = Mapping[str, tuple[int, int]]
_Pulls = list[tuple[float, float]]  # the tops that would make wires straight, each with a weight


def snapped(value: float) -> int:
    return round(value / GRID) * GRID


def _median(pulls: _Pulls) -> float:
    """Unlike a mean, it leaves at least one wire straight."""
    rest = sum(weight for _, weight in pulls) / 2
    return next(top for top, weight in sorted(pulls) if (rest := rest - weight) <= 1e-9)


def _stack(column: list[Item], pulls: list[_Pulls], sizes: Sizes) -> dict[Item, int]:
    """Tops as near to those wanted as their order allows: crowded items move as a group."""
    offsets, offset = [], 0
    for item, below in zip(column, [*column[1:], None], strict=True):
        offsets.append(offset)
        beside_lane = isinstance(item, Lane) or isinstance(below, Lane)
        offset += sizes[item][1] if isinstance(item, str) else 0
        offset += _LANE_GAP if beside_lane else ROW_GAP
    groups: list[tuple[int, _Pulls, float]] = []  # how many items, their pulls, and the result
    for wanted, offset in zip(pulls, offsets, strict=True):
        count, shifted = 1, [(top - offset, weight) for top, weight in wanted]
        while groups and groups[-1][2] > _median(shifted):
            above = groups.pop()
            count, shifted = count + above[0], above[1] + shifted
        groups.append((count, shifted, _median(shifted)))
    bases = [snapped(base) for count, _, base in groups for _ in range(count)]
    return {item: base + offset for item, base, offset in zip(column, bases, offsets, strict=True)}


def _tops(layers: Layers, sizes: Sizes) -> dict[Item, int]:
    tops: dict[Item, int] = {}
    for column in layers.columns:
        tops |= _stack(column, [[(0, 1)]] * len(column), sizes)

    def stiffness(a: Item, b: Item) -> float:
        """A long wire must not bend in every column, and a dead end should be the one to turn."""
        if isinstance(a, Lane) and isinstance(b, Lane):
            return 4
        return 1 if layers.sides[1][a] and layers.sides[1][b] else 0.4

    def pulls(item: Item, weights: tuple[float, float]) -> _Pulls:
        found = [
            (tops[other] + y - own_y, weight * stiffness(item, other))
            for side, weight in zip(layers.sides, weights, strict=True)
            for own_y, other, y in side[item]
            if other is not None
        ]
        return found or [(tops[item], 0.001)]

    rightwards, leftwards = (layers.columns, (1, 0.01)), (layers.columns[::-1], (0.01, 1))
    settling = [(layers.columns, (1, 0.9)), (layers.columns[::-1], (0.9, 1))]
    for columns, weights in [rightwards, leftwards] * (_SWEEPS // 2) + settling * (_SWEEPS // 2):
        for column in columns:
            tops |= _stack(column, [pulls(item, weights) for item in column], sizes)
    return tops


def _may_turn(hop: Hop, tops: Mapping[Item, int]) -> bool:
    left, left_y, right, right_y = hop
    if left is None or right is None or isinstance(left, Lane) != isinstance(right, Lane):
        return True
    return tops[left] + left_y != tops[right] + right_y


def place(sizes: Sizes, links: Sequence[Link]) -> dict[str, Corner]:
    """The top left corner of each block, given its width and height in the order written."""
    layers = Layers(list(sizes), links)
    tops = _tops(layers, sizes)
    highest, left, corners = min(tops.values(), default=0), 0, dict[str, Corner]()
    for column, gap in zip(layers.columns, layers.hops[1:], strict=True):
        names = [item for item in column if isinstance(item, str)]
        corners |= {name: (left, tops[name] - highest) for name in names}
        turning = len({hop[:2] for hop in gap if _may_turn(hop, tops)})
        left += max(sizes[name][0] for name in names)
        left += min(max(COLUMN_GAP, COLUMN_GAP + GRID * (turning - 2 + turning // 5)), _WIDEST_GAP)
    return {name: corners[name] for name in sizes}


def overlapping(name: str, corners: Mapping[str, Corner], sizes: Sizes, gap: int = 0) -> list[str]:
    """The other blocks that come within `gap` of one."""
    (x, y), (width, height) = corners[name], sizes[name]
    return [
        other
        for other, (left, top) in corners.items()
        if other != name
        and left - gap - width < x < left + sizes[other][0] + gap
        and top - gap - height < y < top + sizes[other][1] + gap
    ]


def make_room(name: str, corners: dict[str, Corner], sizes: Sizes) -> None:
    """Move a block down until it is clear of the others."""
    while blocked := overlapping(name, corners, sizes, ROW_GAP // 2):
        lowest = max(corners[other][1] + sizes[other][1] for other in blocked)
        corners[name] = corners[name][0], snapped(lowest + ROW_GAP)


def place_rest(
    sizes: Sizes, links: Sequence[Link], fixed: Mapping[str, Corner]
) -> dict[str, Corner]:
    """Put each block that has no corner yet beside one that it is wired to, or below them all."""
    corners, waiting = dict(fixed), [name for name in sizes if name not in fixed]
    while waiting:
        wanted: dict[str, tuple[float, float]] = {}
        for source, target, source_y, target_y in links:
            if source in corners and target not in corners:
                x, y = corners[source]
                right = (x + sizes[source][0] + COLUMN_GAP, y + source_y - target_y)
                wanted[target] = max(right, wanted.get(target, right))
            elif target in corners and source not in corners:
                x, y = corners[target]
                wanted.setdefault(
                    source, (x - sizes[source][0] - COLUMN_GAP, y + target_y - source_y)
                )
        name = next((name for name in waiting if name in wanted), waiting[0])
        left = min((x for x, _ in corners.values()), default=0)
        bottom = max((y + sizes[other][1] for other, (_, y) in corners.items()), default=0)
        across, down = wanted.get(name, (left, bottom + ROW_GAP))
        corners[name] = snapped(across), snapped(down)
        make_room(name, corners, sizes)
        waiting.remove(name)
    return corners
