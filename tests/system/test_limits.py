"""Past each stated limit comes a quick, clear refusal: tried with little memory and little time."""

import json
import os
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps memory with setrlimit")

NOISE = {"type": "noise", "channels": 64}


def document(blocks, **sections):
    return json.dumps({"flowbci": 1, "blocks": blocks, **sections})


def tower(width, height):
    levels = {
        f"s{n}": {"blocks": {f"b{k}": {"type": f"s{n + 1}"} for k in range(width)}}
        for n in range(height)
    }
    return document({"top": {"type": "s0"}}, subgraphs=levels | {f"s{height}": {"blocks": {}}})


CASES = {
    "aliases": (
        "flowbci: 1\na0: &a0 [x]\n"
        + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)),
        "expands to",
    ),
    "params": (
        document({"a": NOISE}, params={"p0": 1} | {f"p{n + 1}": [f"$p{n}"] * 9 for n in range(12)}),
        "expands to",
    ),
    "nesting": ("flowbci: 1\na: " + "[" * 500 + "]" * 500, "nested more than"),
    "file size": ("flowbci: 1\n" + "# padding\n" * 2_100_000, "larger than the limit"),
    "blocks": (document({f"b{n}": NOISE for n in range(10_001)}), "more than 10,000 blocks"),
    "subgraphs side by side": (tower(10, 12), "more than 10,000 blocks"),
    "subgraphs within each other": (tower(1, 30), "nested more than 16"),
    "recursion": (
        document(
            {"a": {"type": "s"}},
            subgraphs={"s": {"blocks": {"a": {"type": "s"}, "b": {"type": "s"}}}},
        ),
        "contains itself",
    ),
    "buffer": (
        document({"a": NOISE, "b": {"type": "buffer", "length": "10 h", "in": "a"}}),
        "the limit is",
    ),
    "delay": (
        document({"a": NOISE, "b": {"type": "delay", "samples": 10**12, "in": "a"}}),
        "the limit is",
    ),
    "rate": (document({"a": NOISE | {"rate": 1e11}}), "up to"),
}


def cap():
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_graph_past_a_limit(launch, write, name):
    text, message = CASES[name]
    process = launch(
        "run", write(text), preexec_fn=cap, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    )
    errors = process.communicate()[1]
    assert process.returncode == 2 and message in errors and len(errors) < 5000, errors[:2000]
