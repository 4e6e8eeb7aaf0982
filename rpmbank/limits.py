"""Bounds on input, set well above real use so that only a mistake meets them."""

from rpmbank.errors import RpmbankError

MAX_RPM = 30_000.0
MAX_RENDER_S = 24 * 3600.0
MAX_RECORDING_S = 12 * 3600.0
MAX_TABLE_ROWS = 5_000_000
MAX_FRAME_PIXELS = 120_000_000  # a 108-megapixel photo fits
MAX_BANK_BYTES = 4 * 2**30  # unpacked: three hours of 48 kHz stereo
MAX_BANK_CYCLES = 1_500_000  # eight hours of a four-stroke at 6,000 rpm
MIN_RATE_HZ = 4_000
MAX_RATE_HZ = 384_000
MAX_CHANNELS = 32
MAX_TABLE_BYTES = 2 * 2**30
MAX_DOCUMENT_BYTES = 16 * 2**20  # labels, tones and projects
MAX_SOUND_BYTES = 8 * 2**30  # held in memory at once: six hours of 48 kHz stereo


def check_range(option: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        remedy = f"Set {{{option}}} from {low:,g} to {high:,g}."
        raise RpmbankError(f"{value:g} is out of range.", remedy=remedy)
