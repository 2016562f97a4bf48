"""Whatever a graph or a model file holds, the answer is a result or a clear error."""

import copy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import Uneven, graph
from hypothesis import given, settings
from hypothesis import strategies as st

import flowbci
from flowbci import shipped
from flowbci.engine.registry import registry
from flowbci.graph import yaml_io
from flowbci.graph.model import graph_from
from flowbci.graph.values import to_plain
from flowbci_blocks.paradigms.ssvep.model import load_model

SOURCES = [
    shipped.find_graph(name).read_text(encoding="utf-8")
    for name in (
        "ssvep/envelope_control",
        "ssvep/calibrate",
        "ssvep/latency_test",
        "alpha/training",
    )
]
DOCUMENTS = [to_plain(yaml_io.parse(text, "", Path(), [])) for text in SOURCES]
MODEL = load_model("tf2040_1_1").fields()
SOFTWARE = sorted(name for name, block in registry().types.items() if not block.hardware)
JUNK = st.sampled_from(
    [
        None, True, 0, -1, 1, 7, 0.5, 1e-12, 1e300, 10**30, float("nan"), float("inf"), "", " ",
        "x", "$", "$model", "$model.x", "$$", "a.b.c", "a/b", "1 ms", "0 s", "1/3 s", "9 h", "*",
        "stimulus", "tbf.response", "protocol", "x.yaml", "\0", [], [[]], [0], [1, 2], [2, 1],
        [None], ["x", 1], [[1, 2], [3]], {}, {"x": 1}, {1: None}, {"default": 1}, {"type": "abs"},
    ]
)  # fmt: skip


def places(node):
    for key in (
        node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    ):
        yield node, key
        yield from places(node[key])


def damaged(document, data):
    document = copy.deepcopy(document)
    for _ in range(data.draw(st.integers(1, 2))):
        spots = list(places(document))
        holder, key = spots[data.draw(st.randoms(use_true_random=False)).randrange(len(spots))]
        how = data.draw(st.sampled_from(["replace", "replace", "remove", "retype"]))
        if how == "remove":
            del holder[key]
        else:
            holder[key] = copy.deepcopy(
                data.draw(JUNK if how == "replace" else st.sampled_from(SOFTWARE))
            )
    return document


def survive(make):
    """An internal exception would reach the user in one of these two wrappers."""
    try:
        experiment = make()
        program = experiment.compile()
        assert not [problem for problem in program.problems if "set-up failed" in problem.message]
        if not any(block.hardware for block in program.blocks):
            experiment.run(duration="120 ms")
    except flowbci.RunError as error:
        assert error.__cause__ is None or isinstance(error.__cause__, flowbci.InputError), error
    except flowbci.InputError as error:
        assert str(error)


@pytest.mark.slow
@settings(max_examples=150)
@given(st.sampled_from(DOCUMENTS), st.data())
def test_damaged_graphs(document, data):
    survive(lambda: flowbci.load(damaged(document, data)))


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.sampled_from(SOURCES),
    st.floats(0, 1),
    st.integers(0, 30),
    st.text(":{}[],#&*!|>'\"%@`- \n\tx1$", max_size=4),
)
def test_damaged_text(text, where, length, inserted):
    at, problems = int(where * len(text)), []

    def load():
        document = yaml_io.parse(text[:at] + inserted + text[at + length :], "g", Path(), problems)
        return flowbci.Experiment("g", graph_from(document, "g", problems), registry())

    survive(load)


@pytest.mark.slow
@settings(max_examples=120)
@given(st.data())
def test_damaged_models(data):
    survive(
        lambda: graph(
            {
                "on": {"type": "constant"},
                "brain": {"type": "brain", "model": damaged(MODEL, data), "in": "on"},
            }
        )
    )


@pytest.mark.slow
@settings(max_examples=300)
@given(st.sampled_from(SOFTWARE), st.data())
def test_any_block_with_any_values(kind, data):
    block = registry().types[kind]
    names = [name for name in block.parameters if name not in ("path", "save")]
    values = data.draw(st.dictionaries(st.sampled_from(names), JUNK, max_size=2)) if names else {}
    feeds = {
        "signal": "noise",
        "window": "window",
        "spectrum": "psd",
        "events": "cues",
        "epochs": "epochs",
    }
    wires = {
        name: feeds.get(port.kind.split(" ")[0].strip(","))
        for name, port in block.input_ports().items()
    }
    blocks = {
        "noise": {"type": "noise", "rate": 250},
        "window": {"type": "buffer", "length": 0.1, "in": "noise"},
        "psd": {"type": "pwelch", "in": "window"},
        "cues": {"type": "markers", "at": [[0, "x"]]},
        "epochs": {"type": "epochs", "window": [0, 0.1], "in": {"in": "noise", "markers": "cues"}},
        "it": {"type": kind, "in": wires, **values},
    }
    survive(lambda: graph(blocks))


@st.composite
def valid_graphs(draw):
    """Chains at two rates, with loops closed through delays, plants and held decisions."""
    rate, count = draw(st.sampled_from([100, 256, 1000])), draw(st.integers(2, 7))
    blocks = {"s0": {"type": "noise", "rate": rate}}
    for n in range(1, count + 1):
        earlier, anywhere = f"s{draw(st.integers(0, n - 1))}", f"s{draw(st.integers(0, count))}"
        length = draw(st.integers(1, 40)) / 100
        kind = draw(
            st.sampled_from(["filter", "delay", "plant", "decision", "resample", "average"])
        )
        if kind == "decision":
            hop = draw(st.sampled_from([0.01, 0.05, 0.13]))
            blocks[f"w{n}"] = {
                "type": "buffer",
                "length": length,
                "hop": hop,
                "pad": draw(st.booleans()),
                "in": anywhere,
            }
            blocks[f"m{n}"] = {"type": "statistic", "in": f"w{n}"}
            blocks[f"r{n}"] = {"type": "relay", "hysteresis": 0.1, "in": f"m{n}"}
        elif kind == "resample":
            blocks[f"w{n}"] = {"type": "resample", "rate": 60, "in": earlier}
        blocks[f"x{n}"] = {
            "filter": {"type": "filter", "band": [2, 20], "in": earlier},
            "average": {"type": "moving_average", "length": length, "in": earlier},
            "resample": {"type": "resample", "rate": rate, "in": f"w{n}"},
            "delay": {"type": "delay", "time": length, "in": anywhere},
            "plant": {
                "type": "transfer_function",
                "numerator": 9,
                "denominator": [1, 9],
                "delay": length / 7,
                "in": anywhere,
            },
            "decision": {"type": "hold", "in": f"r{n}"},
        }[kind]
        blocks[f"a{n}"] = {"type": "subtract", "in": [f"s{n - 1}", f"x{n}"]}
        blocks[f"s{n}"] = {"type": "function", "function": "tanh", "in": f"a{n}"}
    return graph(dict(draw(st.permutations(list(blocks.items())))), list(blocks))


@pytest.mark.slow
@given(valid_graphs(), st.lists(st.integers(1, 300), min_size=1, max_size=4))
def test_random_graphs_give_the_same_bits_at_any_step(experiment, steps):
    whole = experiment.run(duration=Fraction(3, 4))
    for pattern in (steps, [1]):
        run = experiment.prepare(duration=Fraction(3, 4))
        run.runner.clock = Uneven(pattern)
        np.testing.assert_equal(run.execute().signals, whole.signals)
