"""What users write: the names of their files, and text from whichever editor or system saved it."""

import codecs
import os
import re
from pathlib import Path
from typing import TypeAlias

from layered.common.notes import Note
from layered.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def expanded(path: PathLike) -> Path:
    """Read `~` as the home folder, which no shell sees to in `--output=~/x.nc`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on a name such as ~x.nc)


def settled(path: PathLike) -> Path:
    """The file that this name leads to, through `~`, links and `..` as the system follows them."""
    return Path(os.path.realpath(expanded(path)))


_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ["cp1252", "cp1250", "cp1254"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp866", "cp932", "gb18030", "cp949", "big5"]
_SAMPLE_BYTES = 65_536


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, with `\\n` line ends, and the encoding used. A byte-order mark overrules `encoding`."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data) or _utf8_or_code_page(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f'{name}, line {line} is not {encoding} text. Save it as UTF-8, or for a table set encoding = "cp1252".'
        ) from None
    except (LookupError, UnicodeError):
        raise InputError(f'{name}: "{encoding}" is not a text encoding. Try "utf-8" or "cp1252".') from None
    # Joined files have marks in the middle, and old systems pad the end.
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file, or is damaged. Save it again as UTF-8 text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding


def _unmarked_utf16(data: bytes) -> str | None:
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) <= len(sample) / 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _utf8_or_code_page(data: bytes) -> str:
    """Tell the encoding from the lines that are not ASCII, since pages of digits tell nothing."""
    if _is_utf8(data):
        return "utf-8"
    lines = [line for line in data.splitlines() if not line.isascii()]
    # UTF-8 with a damaged byte is reported as such, not garbled as a code page.
    if sum(map(_is_utf8, lines)) >= len(lines) / 2:
        return "utf-8"
    return _code_page(b"\n".join(lines)[:_SAMPLE_BYTES])


def _code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    # Latin alphabets have lone accents and signs; the others have whole words of high bytes.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    pages = _OTHER_PAGES if re.search(rb"[\x80-\xff]{6}", sample) else _LATIN_PAGES + _OTHER_PAGES
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else "latin-1"


def code_page_note(name: str, code_page: str, remedy: str = "save it as UTF-8") -> Note:
    text = f"{name} is not UTF-8, and is read as {code_page}. If its names look garbled, {remedy}."
    return Note("assumption", text, "a file's encoding")
