"""Choosing an output from a table like that of Windows, which lists a device once for each API."""

from types import SimpleNamespace

import pytest

from flowbci_blocks.audio._devices import AudioTrouble, extra_settings, find_output, outputs

SPEAKERS, PHONES = "Speakers (Realtek High Definition Audio)", "Headphones (USB)"
WINDOWS = {
    "MME": ["Microsoft Sound Mapper - Output", SPEAKERS[:31], PHONES],  # it cuts names short
    "Windows DirectSound": ["Primary Sound Driver", SPEAKERS, PHONES],
    "Windows WASAPI": [PHONES, SPEAKERS, f"{PHONES} 2", "Microphone"],
    "Windows WDM-KS": ["Speakers (Realtek HD Audio output)"],
}


def library(table):
    """Each API's default is its second device."""
    rows = [(api, name) for api, names in enumerate(table.values()) for name in names]
    devices = [
        {
            "index": n,
            "name": name,
            "hostapi": api,
            "max_output_channels": 2 * (name != "Microphone"),
        }
        for n, (api, name) in enumerate(rows)
    ]
    apis = [
        {"name": api, "default_output_device": rows.index((n, names[1])) if names[1:] else -1}
        for n, (api, names) in enumerate(table.items())
    ]
    return SimpleNamespace(
        query_devices=lambda: devices,
        query_hostapis=lambda index=None: apis if index is None else apis[index],
        default=SimpleNamespace(device=[-1, apis[0]["default_output_device"]]),
        WasapiSettings=dict,
    )


@pytest.mark.parametrize(
    ("wanted", "number"),
    [
        (None, 7),
        (SPEAKERS, 7),
        (SPEAKERS[:31], 7),
        ("realtek", 7),
        (PHONES, 6),
        ("2", 2),
        (f"{PHONES} (MME)", 2),
        (f"{PHONES}, Windows WASAPI", 6),
        ("headphones directsound", 5),
        (f"3: {SPEAKERS} (Windows WASAPI)", 7),  # printed before a device was plugged in
        ("HD Audio", 10),
    ],
)
def test_a_number_or_any_form_of_a_name_selects_and_wasapi_is_preferred(wanted, number):
    assert find_output(library(WINDOWS), wanted)["index"] == number


def test_each_device_is_listed_once_under_a_name_that_selects_it():
    windows = library(WINDOWS)
    assert outputs(windows)[1] == f"7: {SPEAKERS} (Windows WASAPI)"
    assert [find_output(windows, name)["index"] for name in outputs(windows)] == [6, 7, 8]
    twins = library({"Core Audio": ["USB Audio", "USB Audio"]})
    assert [find_output(twins, name)["index"] for name in outputs(twins)] == [0, 1]


@pytest.mark.parametrize(
    ("wanted", "message"),
    [("USB", "several"), ("Microphone", "no sound output is"), ("9", "no sound output is")],
)
def test_what_selects_none_or_several_is_refused_with_the_list(wanted, message):
    with pytest.raises(AudioTrouble, match=f"{message}.*6: Headphones"):
        find_output(library(WINDOWS), wanted)


def test_only_wasapi_is_told_to_convert_and_without_it_the_system_chooses():
    windows, older = library(WINDOWS), library(WINDOWS | {"Windows WASAPI": []})
    assert extra_settings(windows, find_output(windows, None)) == {"auto_convert": True}
    assert extra_settings(older, device := find_output(older, None)) is None
    assert device["index"] == 1
