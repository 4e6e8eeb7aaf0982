"""What every engine takes from a bank alike."""

from rpmbank.bank.features import levels
from rpmbank.bank.model import Bank
from rpmbank_player.engines.base import gain_for
from rpmbank_player.runtime.program import Facts

SHELF_HZ = 800.0  # the treble, which a throttle brightens, starts about here


def bank_gain(bank: Bank) -> float:
    return gain_for(levels(bank))


def bank_facts(bank: Bank) -> Facts:
    channels = bank.sound.samples.shape[1]
    return Facts(channels, bank.cylinders, bank.turns_per_cycle, True, bank.rpm_min, bank.rpm_max)
