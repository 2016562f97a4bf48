import json

import numpy as np
import pytest
from helpers import graph, problems, xdf_streams

import flowbci


def protocol(phases, cues=None, extra=None, record=(), **params):
    blocks = {"protocol": {"type": "protocol", "phases": phases, **params}, **(extra or {})}
    if cues:
        blocks["cues"] = {"type": "markers", "at": cues}
        blocks["protocol"]["in"] = "cues"
    return graph(blocks, ["protocol", "protocol.text", *record])


def starts(result):
    return [
        (float(e.time), e.value["path"]) for e in result["protocol"] if e.label.startswith("start/")
    ]


def test_nested_repeats_with_rests_between_are_exact_to_the_sample():
    trial = {
        "phase": "trial",
        "duration": 1.5,
        "repeat": 2,
        "between": {"phase": "rest", "duration": 0.3},
    }
    phases = [
        {"phase": "intro", "duration": 0.01, "text": "<b>Hi"},
        {"phase": "set", "repeat": 2, "phases": [trial]},
    ]
    gate = {"gate": {"type": "during", "phases": "trial", "rate": 256, "in": "protocol"}}
    result = protocol(phases, extra=gate, record=["gate"]).run()
    assert starts(result) == [
        (0, "intro"), (0.01, "set[1]"), (0.01, "set[1]/trial[1]"), (1.51, "set[1]/rest"),
        (1.81, "set[1]/trial[2]"), (3.31, "set[2]"), (3.31, "set[2]/trial[1]"),
        (4.81, "set[2]/rest"), (5.11, "set[2]/trial[2]"),
    ]  # fmt: skip
    assert result["gate"].sum() == 4 * 384 and result.summary["complete"]
    assert [event.value for event in result["protocol.text"]] == ["<b>Hi", ""]


def test_a_phase_ends_by_its_event_or_its_time_whichever_is_first():
    phases = [
        {"phase": "ready", "until": "key/*", "at_least": 1},
        {"phase": "answer", "until": "key/y", "duration": 2},
        {"phase": "fit", "until": "fitted", "at_least": 1},
        {"phase": "last", "duration": 1},
    ]
    cues = [[0.5, "key/y"], [1.23, "key/space"], [2, "key/n"], [3.3, "fitted"]]
    assert [time for time, _ in starts(protocol(phases, cues).run())] == [0, 1.25, 3.25, 4.25]


def test_shuffling_follows_the_seed():
    words = protocol(
        [
            {
                "phase": "spell",
                "duration": 1,
                "each": {"word": list("abcdef")},
                "shuffle": True,
                "text": "Spell {word}",
            }
        ]
    )
    groups = protocol(
        [
            {
                "phase": "all",
                "shuffle": True,
                "phases": [{"phase": n, "duration": 1} for n in "abcdef"],
            }
        ]
    )
    for experiment, order in (
        (words, lambda r: [e.value[-1] for e in r["protocol.text"][:-1]]),
        (groups, lambda r: [p[-1] for _, p in starts(r)[1:]]),
    ):
        first, same, other = (order(experiment.run(seed=seed)) for seed in (1, 1, 2))
        assert first == same != other and sorted(first) == list("abcdef")


@pytest.mark.parametrize(
    ("cue", "paths", "metrics"),
    [("passed", ["test", "train"], {}), ("failed", ["test", "give_up"], {"stopped": "no luck"})],
)
def test_a_branch_on_a_result(cue, paths, metrics):
    phases = [
        {"phase": "test", "duration": 1},
        {"phase": "never", "duration": 1, "when": False},
        {"phase": "give_up", "stop": "no luck", "when": {"result": "failed"}},
        {"phase": "train", "duration": 1},
    ]
    result = protocol(phases, [[0.99, cue]]).run()
    assert [path for _, path in starts(result)] == paths and result.metrics == metrics


def test_a_phase_retunes_on_its_first_sample_and_the_run_replays(tmp_path):
    phases = [
        {"phase": "low", "duration": 0.123},
        {"phase": "high", "duration": 0.2, "set": {"level.value": 5}},
    ]
    result = protocol(phases, extra={"level": {"type": "constant"}}, record=["level"]).run(
        out=tmp_path, report=False
    )
    assert result["level"][:323, 0].tolist() == [0] * 123 + [5] * 200
    assert flowbci.replay(tmp_path).identical


def test_a_pause_stops_the_phases_clock_and_closes_its_gate():
    gate = {"gate": {"type": "during", "phases": "trial", "rate": 100, "in": "protocol"}}
    experiment = protocol(
        [{"phase": "trial", "duration": 3}],
        [[0.52, "key/p"], [2.01, "key/p"]],
        gate,
        ["gate"],
        pause_on="key/p",
    )
    run = experiment.prepare()
    run.tune("protocol.paused", True, at=3)
    run.tune("protocol.paused", False, at=4)
    result = run.execute()
    assert np.flatnonzero(np.diff(result["gate"][:, 0])).tolist() == [54, 204, 299, 399, 549]
    assert result["gate"].sum() == 300 and result["protocol.text"][0].value == "Paused"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "{phase: b, duraton: 1}",
            "graph.yaml:9: block 'p': phases: phase 'b': unknown key 'duraton'.",
        ),
        ("{phase: b}", "one way to end"),
        ("{phase: b, until: go}", "no input is wired"),
        ("{phase: b, duration: 1, set: {n.rate: 5}}", "cannot change during a run"),
        ("{phase: b, duration: 1, repeat: 99999}", "the limit is"),
        ("rest", "expected a phase"),
    ],
)
def test_mistakes_are_found_before_the_run(write, line, message):
    text = f"""
        flowbci: 1
        blocks:
          n: {{type: noise}}
          p:
            type: protocol
            phases:
              - phase: a
                phases:
                  - {line}
                repeat: 2
    """
    (found,) = problems(write(text))
    assert message in found


VISIT = """
    flowbci: 1
    params:
      level: {default: 1, carried: true}
    blocks:
      protocol: {type: protocol, phases: [{phase: part, duration: 1, repeat: 3}]}
      more: {type: gain, gain: 2, in: now}
      now: {type: constant, value: $level, rate: 10}
      doubled: {type: metric, in: more}
    carry: {level: doubled}
    record: [protocol]
"""


def test_values_are_carried_from_visit_to_visit_in_a_file_that_can_be_edited(cli, write, tmp_path):
    write(VISIT, "my_task.yaml")

    def visit(*flags):
        done = cli("run", "my_task.yaml", "--participant", "P1", "--no-report", *flags)
        return float(done.stdout.split()[done.stdout.split().index("doubled") + 1])

    assert [visit(), visit(), visit("--session", "02")] == [2, 4, 4]
    assert (tmp_path / "runs/sub-P1/ses-02/sub-P1_ses-02_task-mytask_run-02/signals.xdf").exists()
    ledger = tmp_path / "runs/sub-P1/carried.yaml"
    ledger.write_text(ledger.read_text().replace("4.0", "50  # by hand"))
    assert [visit("--set", "level=7", "--duration", "1"), visit(), visit("--session", "10")] == [
        14,
        100,
        200,
    ]
    assert "# by hand" in ledger.read_text()
    assert cli("report", "runs/sub-P1").returncode == 0 and cli("report", "runs").returncode == 0


@pytest.mark.parametrize(
    "flags",
    [("--participant", "../x"), ("--participant", "a", "--session", "/tmp/x"), ("--session", "1")],
)
def test_a_name_cannot_leave_the_output_folder(cli, write, tmp_path, flags):
    assert cli("run", write(VISIT), *flags).returncode == 2
    assert [path.name for path in tmp_path.iterdir()] == ["graph.yaml"]


@pytest.mark.slow
def test_resuming(cli, write, tmp_path):
    cli("run", write(VISIT), "--duration", "1.5", "--out", "run", "--no-report")
    assert "Did you mean 'part[3]'" in cli("resume", "run", "--at", "part3").stderr
    assert cli("resume", "run", "--no-report").returncode == 0
    paths = [
        json.loads(value)["path"]
        for _, value in xdf_streams(tmp_path / "run_part2")["protocol"]["time_series"]
    ]
    assert paths == ["part[2]", "part[2]", "part[3]", "part[3]"]
    assert "ran to its end" in cli("resume", "run_part2").stderr
    assert flowbci.replay(tmp_path / "run_part2").identical
