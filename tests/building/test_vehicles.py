import pytest

from rpmbank import Bank, RpmbankError
from rpmbank.building.project import find_takes
from rpmbank.media.writer import write_sound
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace

PROJECT = """\
vehicle_folders = true
meta = { phone = "A", wet = false }
[[take]]
recording = "golf/day/a.wav"
group = 2024-05-01
meta = { wet = true }
[[take]]
recording = "golf/b.wav"
vehicle = 911
Split = "Test"
[[take]]
recording = "c.wav"
"""


def test_a_project_names_vehicles_and_a_takes_meta_adds_to_the_shared_one(tmp_path):
    (tmp_path / "fleet.toml").write_text(PROJECT)
    takes = find_takes([tmp_path / "fleet.toml"])
    assert [(take.vehicle, take.group, take.split) for take in takes] == [
        ("golf", "2024-05-01", None), ("911", None, "test"), (None, None, None),
    ]  # fmt: skip
    assert [take.meta for take in takes[:2]] == [{"phone": "A", "wet": w} for w in (True, False)]
    (tmp_path / "fleet.toml").write_text(PROJECT + "meta = { tyres = [1, 2] }")
    with pytest.raises(RpmbankError, match="tyres must be text, a number"):
        find_takes([tmp_path / "fleet.toml"])


def test_a_bank_is_built_of_one_vehicle(cli, tmp_path):
    for name in ("golf", "polo"):
        sound = engine_sound(Trace([0, 2], [1500, 3000]), rate_hz=8000)
        write_sound(tmp_path / "fleet" / name / f"{name}.wav", sound)
    output = tmp_path / "car.rpmbank"
    command = "build", tmp_path / "fleet", "--vehicle-folders", "--cylinders", 4, "-o", output
    assert "several vehicles: golf, polo. Choose one with --vehicle." in cli(*command).err
    assert "The vehicles are: golf, polo." in cli(*command, "--vehicle", "gulf").err
    assert cli(*command, "--vehicle", "polo").code == 0
    assert Bank.load(output).takes == ("polo.wav",)
