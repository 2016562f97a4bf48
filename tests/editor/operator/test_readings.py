"""`flowbci signal` in a terminal: its numbers and words."""

import json

import numpy as np
import pytest
from amplifier import Amplifier
from faulty import RAIL
from helpers import random


def sine(hertz, rms, rate=250, seconds=4):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * hertz * np.arange(rate * seconds) / rate + 1)


@pytest.fixture
def signal_of(cli, tmp_path):
    def signal_of(rate, unit="uV", **channels):
        values = np.column_stack(list(channels.values()))
        header = ",".join(["time", *(f"{label} ({unit})" if unit else label for label in channels)])
        table = np.column_stack([np.arange(len(values)) / rate, values])
        np.savetxt(tmp_path / "a.csv", table, delimiter=",", header=header, comments="")
        done = cli("signal", "a.csv", "--json", "--duration", "4s")
        assert done.returncode == 0, done.stderr
        found = json.loads(done.stdout)
        return {row.pop("label"): row for row in found["channels"]}, " ".join(found["remarks"])

    return signal_of


def test_amplitude_and_hum_are_those_put_in_whatever_the_offset_and_drift(signal_of):
    alpha, drift = sine(10.3, 20), 30_000 + np.linspace(0, 2000, 1000)
    channels, remarks = signal_of(
        250,
        Cz=alpha + drift + sine(50, 3),
        Pz=alpha + sine(60.2, 15),
        Fz=10 * alpha,
        ECG=10 * alpha,
        Oz=alpha / 100,
        Trigger=np.zeros(1000),
    )
    states = {label: row["state"] for label, row in channels.items()}
    assert states == {"Cz": "good", "Pz": "hum", "Fz": "noisy", "ECG": "good", "Oz": "weak"}
    found = [
        channels[label][key] for label in ("Cz", "Pz") for key in ("amplitude", "hum", "mains")
    ]
    assert found == pytest.approx([20, 3, 50, 20, 15, 60], rel=0.02)
    assert remarks == ""


@pytest.mark.parametrize(
    ("rate", "unheard", "mains"), [(100, "50 Hz or 60 Hz", None), (120, "60 Hz", 50)]
)
def test_it_says_where_the_rate_is_too_low_to_tell_hum(signal_of, rate, unheard, mains):
    channels, remarks = signal_of(rate, Cz=sine(10.3, 20, rate))
    assert f"too few to tell hum at {unheard}." in remarks
    assert (channels["Cz"]["mains"], channels["Cz"]["hum"] is None) == (mains, mains is None)


def test_a_size_in_no_known_unit_is_not_judged(signal_of):
    channels, remarks = signal_of(250, "", Cz=sine(10.3, 5000), Pz=sine(10.3, 1) + sine(50, 3))
    assert [row["state"] for row in channels.values()] == ["good", "hum"]
    assert "not judged" in remarks


@pytest.mark.slow
def test_a_stream_is_judged_by_the_marks_and_thresholds_of_a_run(cli, tmp_path):
    def shape(index):
        values = 10 * random(len(index), 5, seed=index[0]) + [0, 0, 0, 0, 900]
        values[index > 100, 1:4] = 0, RAIL, np.nan
        return values

    with Amplifier(labels=("[red]Cz", "O1", "Oz", "O2", "Pz"), shape=shape) as amplifier:
        done = cli("signal", amplifier.name, "--duration", "2s", "--set", "rail=800")
    tally, _, *rows = done.stdout.splitlines()
    assert tally == "1 of 5 good; flat: O1; railed: Oz, Pz; not a number: O2"
    assert rows[0].split()[:2] == ["[red]Cz", "good"]
    assert "O1 is flat" in done.stderr
    assert (done.returncode, list(tmp_path.iterdir())) == (0, [])


@pytest.mark.slow
def test_a_board_is_checked_under_its_own_labels(cli):
    found = json.loads(cli("signal", "--board", "synthetic", "--json", "--duration=2s").stdout)
    third = found["channels"][2]  # BrainFlow makes channel n a sine of 5n Hz and 10n uV RMS
    assert (third["label"], third["amplitude"]) == ("Cz", pytest.approx(30, rel=0.25))


def test_what_cannot_be_checked_is_refused(cli, write):
    write("time,Trigger\n" + "".join(f"{n / 250},0\n" for n in range(500)), "a.csv")
    for arguments, cause in (
        (["amp", "--board", "synthetic"], "expected one of them"),
        (["a.csv", "--set", "rale=3"], "Did you mean"),
        (["a.csv", "--set", "channels=Trigger"], "no channel that could be an electrode"),
    ):
        done = cli("signal", "--text", *arguments)
        assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
