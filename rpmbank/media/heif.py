"""Decode the photos that phones save as HEIC or AVIF, whose tiles PyAV does not put together."""

import io
from functools import lru_cache
from pathlib import Path

from rpmbank.errors import RpmbankError
from rpmbank.limits import MAX_FRAME_PIXELS

_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"mif1", b"avif")


def is_heif(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(12)
    return head[4:8] == b"ftyp" and head[8:] in _BRANDS


def as_bitmap(path: Path) -> bytes:
    """The upright picture as the bytes of a PPM file."""
    return _decoded(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=1)  # A photo is opened several times in the course of one reading.
def _decoded(path: Path, _modified_ns: int) -> bytes:
    from PIL import AvifImagePlugin, ImageOps
    from pillow_heif import HeifImageFile, get_file_mimetype

    is_avif = "avif" in get_file_mimetype(path)
    try:
        with (AvifImagePlugin.AvifImageFile if is_avif else HeifImageFile)(path) as photo:
            if photo.width * photo.height > MAX_FRAME_PIXELS:
                raise RpmbankError(
                    f"{path} is over the limit of {MAX_FRAME_PIXELS // 10**6} megapixels. "
                    "Scale it down."
                )
            bitmap = io.BytesIO()
            ImageOps.exif_transpose(photo).convert("RGB").save(bitmap, "PPM")
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError) as error:
        raise RpmbankError(
            f"{path} is a photo that is damaged or cut short. Copy it again, or export it as JPEG."
        ) from error
    return bitmap.getvalue()
