from itertools import combinations, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowbci.diagram.placement import Link, place
from flowbci.diagram.routing import Rect, Router


def overlap(a, b):
    return a.left < b.right and b.left < a.right and a.top < b.bottom and b.top < a.bottom


@pytest.mark.slow
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=14, unique=True))
def test_blocks_never_overlap_and_wires_go_around_them(pairs):
    sizes = {str(n): (80 + 10 * n, 40 + 20 * (n % 3)) for n in range(10)}
    links = [Link(str(a), str(b), 20, 20) for a, b in pairs]
    boxes = {
        n: Rect(x, y, x + sizes[n][0], y + sizes[n][1]) for n, (x, y) in place(sizes, links).items()
    }
    assert not any(overlap(a, b) for a, b in combinations(boxes.values(), 2))
    router = Router(boxes.values())
    for link in links:
        source, target = boxes[link.source], boxes[link.target]
        assert link.source >= link.target or source.right < target.left
        start, end = (source.right, source.top + 20), (target.left, target.top + 20)
        path = router.route(start, end, link.source)
        assert (path[0], path[-1]) == (start, end)
        for (x0, y0), (x1, y1) in pairwise(path):
            assert x0 == x1 or y0 == y1
            segment = Rect(min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))
            assert not any(overlap(segment, box) for box in boxes.values())
