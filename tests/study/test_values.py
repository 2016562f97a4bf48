from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowbci import InputError
from flowbci.study.reader import read_study
from flowbci.study.values import read_seeds, read_values


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("1:10:4", [1, 5, 9]),
        ("3:1:-1, 7, 3", [3, 2, 1, 7]),
        ("1e-3:2e-3:5e-4", [0.001, 0.0015, 0.002]),
        ("0:0.1s:50 ms", ["0 ms", "50 ms", "100 ms"]),
        ("999.5Hz:1kHz:0.5Hz", ["999.5 Hz", "1000 Hz"]),
        ("[8, 12],[13, 30]", [[8, 12], [13, 30]]),
        ("{a: 1, b: [2, 3]},null,true", [{"a": 1, "b": [2, 3]}, None, True]),
        (r"C:\data\a #1.csv,ann's run.csv,'b,c'", [r"C:\data\a #1.csv", "ann's run.csv", "b,c"]),
        (["0:2:1", "a,b", (8, 12)], [0, 1, 2, "a,b", [8, 12]]),
        (np.array([0.5, 1.5]), [0.5, 1.5]),
    ],
)
def test_lists_and_ranges(given, expected):
    values = read_values("p", given)
    assert values == expected
    assert [isinstance(v, int) for v in values] == [isinstance(v, int) for v in expected]


@given(st.integers(-999, 999), st.integers(1, 99), st.integers(0, 60), st.integers(1, 6))
def test_a_range_is_exact_and_includes_its_end(start, step, count, digits):
    numbers = [Decimal(start + n * step).scaleb(-digits) for n in range(count + 1)]
    text = f"{numbers[0]}:{numbers[-1]}:{Decimal(step).scaleb(-digits)}"
    assert read_values("p", text) == [float(number) for number in numbers]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("0:1", "has no step"),
        ("0:1:0", "never leads"),
        ("1:0:0.1", "never leads"),
        ("0:1:1e-30", "the limit is 100,000"),
        ("10:100:10ms", "each number its unit"),
        ("0:1s:1Hz", "times .* or frequencies"),
        ("1,,2", "missing"),
        ("[1, 2", "not valid YAML"),
        ([], "no values"),
        (range(10**12), "the limit"),
    ],
)
def test_mistakes_in_values(given, message):
    with pytest.raises(InputError, match=f"vary p: .*{message}"):
        read_values("p", given)


def test_seeds():
    assert read_seeds("3") == read_seeds(3) == read_seeds(range(3)) == [0, 1, 2]
    assert read_seeds("10:12,20") == [10, 11, 12, 20]
    for wrong in (0, "-1", "many", 1.5, True, [-1], 10**9):
        with pytest.raises(InputError, match="seeds"):
            read_seeds(wrong)


STUDY = {
    "flowbci_study": 1,
    "graph": "ssvep/envelope_control",
    "set": {"noise": 1, "gain": 2},
    "cases": {"plain": None, "own": {"model": "b", "gain": 3}},
    "vary": {"reference": {"per": "model", "values": {"a": "1:2:1", "b": 5}}, "model": "a,b"},
}


def test_a_case_wins_over_the_study_and_the_caller_over_both():
    def points(**changes):
        return [
            (p.case, *(p.settings[key] for key in ("model", "reference", "gain")))
            for p in read_study(STUDY).changed(**changes).points()
        ]

    assert points() == [
        ("plain", "a", 1, 2),
        ("plain", "a", 2, 2),
        ("plain", "b", 5, 2),
        ("own", "b", 5, 3),
    ]
    assert points(params={"model": "b", "gain": 9}) == [("plain", "b", 5, 9), ("own", "b", 5, 9)]
    with pytest.raises(InputError, match=r"no reference for the model 'c'.*--vary reference"):
        points(vary={"model": "c"})


def test_all_mistakes_of_a_study_file_come_with_their_lines(write):
    text = """
        flowbci_study: 1
        graph: ssvep/envelope_contrl
        seed: 3
        cases: {a: 5}
        vary:
          noise: 0:1
        plots: [{x: noise}]
        """
    with pytest.raises(InputError) as caught:
        read_study(write(text, "study.yaml"))
    found = {problem.place.line: problem.message for problem in caught.value.problems}
    words = {2: "'ssvep/envelope_control'?", 3: "'seeds'?", 4: "pairs", 6: "no step", 7: "`y`"}
    assert found.keys() == words.keys() and all(words[line] in found[line] for line in words)
