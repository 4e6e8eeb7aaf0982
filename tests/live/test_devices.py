"""Choosing among devices as Windows lists them: each once for every host API."""

from types import SimpleNamespace

import pytest

from rpmbank_player.live import device
from rpmbank_player.live.device import SoundCardError, find_device

NAMES = ["Speakers (Realtek)", "Headphones (USB)"] * 2 + ["Speakers (HDMI)"]


@pytest.fixture(autouse=True)
def windows(monkeypatch):
    systems = [
        {"name": "MME", "default_output_device": 0},
        {"name": "Windows WASAPI", "default_output_device": 2},
    ]
    devices = [
        {"index": index, "name": name, "hostapi": int(index > 1), "max_output_channels": 2}
        for index, name in enumerate(NAMES)
    ]
    portaudio = SimpleNamespace(
        query_hostapis=lambda: systems,
        query_devices=lambda: devices,
        default=SimpleNamespace(hostapi=0),
    )
    monkeypatch.setattr(device, "_portaudio", lambda: portaudio)


@pytest.mark.parametrize(
    ("wanted", "index"), [(None, 2), ("headphones", 3), ("headphones mme", 1), ("0", 0), (4, 4)]
)
def test_wasapi_goes_first(wanted, index):
    assert find_device(wanted)["index"] == index


@pytest.mark.parametrize("wanted", ["speakers", "radio", 9])
def test_several_or_none_are_refused_with_the_choices(wanted):
    with pytest.raises(SoundCardError, match="4: Speakers"):
        find_device(wanted)
