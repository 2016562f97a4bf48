import shlex

import pytest

import flowbci

PLUGIN = '''
from flowbci.engine import Block, param


class Bowl(Block, name="bowl"):
    """Lowest at x = centre and n = 7, in steps, with a second dip that is not as deep."""

    outputs = {}
    x: float = param(0, "A number.", le=0.9)
    n: int = param(7, "A whole number.")
    centre: float = param(0.3, "The best x.")

    def step(self, _):
        pass

    def metrics(self):
        cost = min(round((self.x - self.centre) ** 2, 4), 0.2 + abs(self.x + 0.8))
        return {"cost": cost + abs(self.n - 7) / 10, "merit": -cost}
'''


@pytest.fixture
def tune(write):
    blocks = {"one": {"type": "constant", "value": 1}, "bowl": {"type": "bowl", "in": "one"}}
    graph, plugins = {"flowbci": 1, "duration": 0.01, "blocks": blocks}, [write(PLUGIN, "bowl.py")]
    return lambda over, **options: flowbci.tune(graph, over, plugins=plugins, **options)


@pytest.mark.slow
def test_it_finds_a_known_minimum_among_failures_whatever_the_workers(tune):
    over = {"bowl.x": (-1, 1), "bowl.n": "1:20"}
    tuned = tune(over, minimise="cost", jobs=1)
    assert tuned.params == {"bowl.x": pytest.approx(0.3, abs=0.02), "bowl.n": 7}
    assert len(tuned.trials) == 200 and any("up to 0.9" in note for note in tuned.notes)
    assert tune(over, minimise="cost", jobs=2) == tuned


def test_the_mean_is_over_the_varied_values_and_a_small_grid_is_tried_whole(tune):
    tuned = tune(
        {"bowl.x": "0:0.8:0.1"}, maximise="merit", vary={"bowl.centre": [0.3, 0.7]}, jobs=1
    )
    assert tuned.params == {"bowl.x": 0.5} and len(tuned.trials) == 9
    assert tuned.value == pytest.approx(-0.04)


@pytest.mark.slow
def test_the_printed_values_give_the_printed_result(cli):
    common = "ssvep/envelope_control", "--duration=5"
    done = cli(
        "tune", *common, "--minimise=score", "--over=lead=0:100ms", "--trials=12", "--jobs=1"
    )
    verdict, arguments = done.stdout.splitlines()
    best = verdict.split(": ")[1].split(",")[0]
    again = cli("run", *common, *shlex.split(arguments), "--no-report").stdout
    assert arguments.startswith("--set lead=") and ["score", best] in map(
        str.split, again.splitlines()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--minimise=score", "--over"),
        ("--over=lead=0:1", "--minimise"),
        ("--minimise=score --over=lead=1:0", "LOW:HIGH"),
        ("--minimise=score --over=leed=0:1", "Did you mean 'lead'"),
        ("--minimise=scor --over=lead=0:1 --jobs=1", "Did you mean 'score'"),
        ("--minimise=score --over=lead=0:1 --set=lead=1", "is tuned"),
        ("--minimise=score --over=lead=0:1 --rig=live", "opens hardware"),
        ("--minimise=score --over=lead=0:1 --seeds=1000", "limit of 100,000"),
    ],
)
def test_mistakes(cli, arguments, message):
    done = cli("tune", "ssvep/envelope_control", *arguments.split())
    assert done.returncode == 2 and message in done.stderr
