import control
import numpy as np
import pytest
from helpers import block, close, graph, random
from scipy import signal as sp

from flowbci import InputError
from flowbci.testing import feed, signal
from flowbci_blocks.control.plants import from_control
from flowbci_blocks.paradigms.ssvep.model import load_model, published_models

U = random(3000)
SYSTEMS = {
    **{
        name: (load_model(name).numerator, load_model(name).denominator)
        for name in published_models()
    },
    "integrator": ([1], [1, 0]),
    "double integrator": ([1], [1, 0, 0]),
    "repeated poles": ([1], [1, 3, 3, 1]),
    "lead": ([2, 1], [1, 10]),
    "slow and stiff": ([1, 0.3], np.poly([-0.05, -0.2, -900, -5000]).tolist()),
}


def sampled_response(system, u, period=0.001):
    return control.forced_response(control.c2d(control.ss(system), period), U=u).outputs


@pytest.mark.parametrize("name", SYSTEMS)
def test_transfer_function_equals_python_control(name):
    numerator, denominator = SYSTEMS[name]
    plant = block("transfer_function", numerator=numerator, denominator=denominator, delay="55 ms")
    expected = sampled_response(control.tf(numerator, denominator), np.r_[np.zeros(55), U[:-55]])
    close(feed(plant, (signal(), U)), expected)


@pytest.mark.parametrize("kind", ["transfer_function", "state_space"])
@pytest.mark.parametrize("name", ["tf2040_1_1", "lead"])
def test_dead_time_between_samples_is_exact(kind, name):
    system = control.tf(*SYSTEMS[name])
    definition = from_control(
        system if kind == "transfer_function" else control.ss(system), "12.3 ms"
    )
    assert definition.pop("type") == kind
    # At ten times the rate the same delay is whole samples.
    fine = sampled_response(system, np.r_[np.zeros(123), U[:500].repeat(10)], 0.0001)
    close(feed(block(kind, **definition), (signal(), U[:500])), fine[:5000:10])


def test_a_high_order_plant_equals_the_sum_of_its_modes():
    # python-control's unbalanced companion form is itself off by 2e-9 here.
    numerator, denominator = sp.butter(8, 2 * np.pi * 30, analog=True)
    modes = zip(*sp.residue(numerator, denominator)[:2], strict=True)
    expected = sum(
        sp.lfilter([0, r * np.expm1(p / 1000) / p], [1, -np.exp(p / 1000)], U) for r, p in modes
    )
    plant = block("transfer_function", numerator=numerator, denominator=denominator)
    close(feed(plant, (signal(), U)), expected.real, 1e-11)


def test_a_gain_with_dead_time():
    plant = block("transfer_function", numerator=3, denominator=2, delay="2 ms")
    close(feed(plant, (signal(), U)), 1.5 * np.r_[0, 0, U[:-2]])


def test_state_space_with_several_inputs_and_an_initial_state():
    a, b, c, d = (
        [[-1, 4], [-4, -2]],
        [[1, 0, 2], [0, 1, 1]],
        [[1, 0], [1, 1]],
        [[0, 1, 0], [0, 0, 0]],
    )
    u, plant = random(500, 3), block("state_space", a=a, b=b, c=c, d=d, initial=[1, -1], delay=0.03)
    late = np.r_[np.zeros((3, 3)), u[:-3]].T
    expected = control.forced_response(
        control.c2d(control.ss(a, b, c, d), 0.01), U=late, X0=[1, -1]
    )
    close(feed(plant, (signal(100, 3), u)), expected.outputs.T)


def test_round_trips_through_python_control():
    discrete = control.tf([0.5, 0.1], [1, -0.9, 0.2], 0.001)
    definition = from_control(discrete)
    plant = block(definition.pop("type"), **definition)
    close(feed(plant, (signal(), U)), control.forced_response(discrete, U=U).outputs)
    close(plant.to_control()(0.3j), discrete(0.3j))

    delayed = block("transfer_function", numerator=[1, 2], denominator=[1, 3, 50], delay="7.5 ms")
    close(
        control.forced_response(delayed.to_control(1000), U=U).outputs, feed(delayed, (signal(), U))
    )
    close(
        delayed.frequency_response(np.array([2.0])),
        control.tf([1, 2], [1, 3, 50])(4j * np.pi) * np.exp(-0.03j * np.pi),
    )
    with pytest.raises(InputError, match="no continuous dead time"):
        delayed.to_control()
    with pytest.raises(InputError, match="comes at 500 Hz"):
        plant.setup(signal(500))


def pid_loop(plant, delay=0, **pid):
    blocks = {
        "target": {"type": "step", "at": 0, "rate": 100},
        "pid": {"type": "pid", "in": {"reference": "target", "measured": "plant"}, **pid},
        "plant": from_control(plant, delay) | {"in": "pid"},
    }
    return graph(blocks, ["plant", "pid"]).run(duration=20)


def test_a_pid_loop_equals_python_control():
    plant, z = control.tf([2], [1, 3, 2]), control.tf([1, 0], [1], 0.01)
    pid = 2 + 1.5 * 0.01 * z / (z - 1) + 0.2 * (z - 1) / ((0.05 + 0.01) * z - 0.05)
    loop = control.feedback(
        control.ss(pid) * control.c2d(control.ss(plant), 0.01) * control.ss(z**-8)
    )
    result = pid_loop(plant, "80 ms", kp=2, ki=1.5, kd=0.2, derivative_filter=0.05)
    close(result["plant"], control.forced_response(loop, U=np.ones(2000)).outputs)


def test_anti_windup_removes_the_overshoot_of_a_saturated_loop():
    plant, gains = control.tf([1], [3, 1]), {"kp": 8, "ki": 6, "min": 0, "max": 1.2}
    guarded, wound = pid_loop(plant, **gains), pid_loop(plant, anti_windup=False, **gains)
    assert guarded["pid"].max() == 1.2
    assert guarded["plant"].max() < 1.02 and wound["plant"].max() > 1.15
    assert guarded["plant"][-1, 0] == pytest.approx(1, abs=1e-3)


def test_relay_with_hysteresis():
    x = signal(), [0, 0.4, 0.6, 0, -0.4, -0.6, 0.4]
    assert feed(block("relay", hysteresis=1, off=-1), x)[:, 0].tolist() == [-1, -1, 1, 1, 1, -1, -1]
    assert feed(block("relay"), x)[:, 0].tolist() == [0, 1, 1, 0, 0, 0, 1]


def test_smith_predictor_follows_its_formula():
    measured, delayed, undelayed = random(3, 200)
    alpha = np.exp(-0.05 / 0.3)
    expected = undelayed + sp.lfilter([(1 - alpha) ** 3], np.poly([alpha] * 3), measured - delayed)
    inputs = [(signal(20), x) for x in (measured, delayed, undelayed)]
    close(feed(block("smith_predictor", filter_time=0.3, order=3), *inputs), expected)


def test_a_smith_predictor_takes_the_dead_time_out_of_the_loop():
    plant, gains = control.tf([1], [1, 1]), {"kp": 6, "ki": 6}
    blocks = {
        "target": {"type": "step", "at": 0, "rate": 100},
        "pid": {"type": "pid", "in": {"reference": "target", "measured": "smith"}, **gains},
        "plant": from_control(plant, 1) | {"in": "pid"},
        "late": from_control(plant, 1) | {"in": "pid"},
        "early": from_control(plant) | {"in": "pid"},
        "smith": {
            "type": "smith_predictor",
            "in": {"measured": "plant", "delayed": "late", "undelayed": "early"},
        },
    }
    close(
        graph(blocks, ["plant"]).run(duration=20)["plant"][100:],
        pid_loop(plant, **gains)["plant"][:-100],
    )
    assert np.abs(pid_loop(plant, 1, **gains)["plant"]).max() > 100
