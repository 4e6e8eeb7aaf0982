"""Decode the text files that users bring: scripts, logs, labels, tones and projects."""

import codecs
import re
from pathlib import Path

from rpmbank.errors import RpmbankError, warn
from rpmbank.files import PathLike, existing_file
from rpmbank.limits import MAX_DOCUMENT_BYTES

_SAMPLE_BYTES = 2**20
_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "cp932", "gb18030", "cp949", "cp950", "cp1253")
_FOREIGN_WORD = rb"[\x80-\xff]{3}"  # Western accents and degree signs stand alone among ASCII.
_BINARY_SHARE = 0.03  # of control characters: text has next to none, packed data a tenth


def read_text(path: PathLike) -> str:
    """The file's text, with no byte-order mark and with plain line ends."""
    path = existing_file(path)
    if path.stat().st_size > MAX_DOCUMENT_BYTES:
        raise RpmbankError(
            f"{path} is over the limit of {MAX_DOCUMENT_BYTES >> 20} MB for such a file. "
            "Check that it is the one you meant."
        )
    encoding, *others = likely_encodings(path)
    if others and re.search(_FOREIGN_WORD, path.read_bytes()):
        warn(f"{path} is not in UTF-8, and is read as {encoding}. Save it as UTF-8 to be sure.")
    text = path.read_text(encoding, "replace").lstrip("\ufeff").rstrip("\0\x1a")
    if (stray := text.find("\ufffd")) >= 0:
        line = text.count("\n", 0, stray) + 1
        warn(f"{path}, line {line}: a letter cannot be decoded. Type it again, and save as UTF-8.")
    return re.sub(r"(?m)^```\w*$", "", text)  # A copy from a manual may bring its fence along.


def likely_encodings(path: Path) -> list[str]:
    """The one encoding that the file shows itself to be in, or code pages, the likeliest first."""
    with path.open("rb") as file:
        sample = file.read(_SAMPLE_BYTES)
    encoding = _unicode_form(sample)
    start = sample.decode(encoding or "latin-1", "replace")[:4096].rstrip("\0\x1a")
    controls = len(re.findall(r"[\x00-\x08\x0e-\x1f]", start))
    if controls > _BINARY_SHARE * len(start) or start.startswith("PK\x03\x04"):
        raise RpmbankError(
            f"{path} is not a text file. Check that it is the one you meant; "
            "export a logger's own format as CSV, or a spreadsheet as CSV or .xlsx."
        )
    return [encoding] if encoding else _code_pages(sample)


def _unicode_form(sample: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if sample.startswith(mark):
            return encoding
    start = sample[:4096].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:  # In UTF-16 every other byte of ASCII text is zero.
        return "utf-16-be" if even > odd else "utf-16-le"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    stray, beyond_ascii = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    # A code page seldom makes valid UTF-8 by chance, while a pasted line can leave a stray byte.
    return "utf-8" if stray <= beyond_ascii / 4 or b"\xef\xbf\xbd" in sample else None


def _code_pages(sample: bytes) -> list[str]:
    if not re.search(_FOREIGN_WORD, sample):
        return list(_CODE_PAGES)
    from charset_normalizer import from_bytes  # Slow to import, and seldom needed.

    lines = dict.fromkeys(line for line in sample.splitlines() if not line.isascii())
    matches = from_bytes(b"\n".join(list(lines)[:100]), cp_isolation=list(_CODE_PAGES))
    return list(dict.fromkeys([*(match.encoding for match in matches), *_CODE_PAGES]))
