"""A file's bytes, and its text however it was encoded: the one place that decodes.

No code page is guessed: on a short table with one accent, charset-normalizer's guess is wrong more often than right.
"""

from __future__ import annotations

import codecs
import io
import re
import stat
import unicodedata
from pathlib import Path

from gridform.dsl.errors import DataError, warn

LARGEST_FILE = 256 * 2**20  # bytes; as Python strings, its cells take over ten times as much
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3,}|[\xc2\xc3][\x80-\xbf]")  # another script, or damaged UTF-8
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def check_size(size: int, path: Path, what: str = "the file") -> None:
    if size > LARGEST_FILE:
        raise DataError(
            f"{what} has {size / 2**20:,.0f} MiB, and the limit is {LARGEST_FILE / 2**20:,.0f} MiB. "
            "Remove what the model does not use, or pass the data from Python.",
            str(path),
        )


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):  # a pipe or a device may never end
            raise DataError("this is not an ordinary file. Save the data in one.", str(path))
        check_size(status.st_size, path)
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"cannot read the file: {error.strerror}.", str(path)) from None


def read_text(path: Path) -> str:
    """The file's text, with plain line ends and no byte-order mark."""
    raw = read_bytes(path)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DataError("this is a workbook or an archive, not text. Save it as CSV UTF-8 or name it .xlsx.", str(path))
    for encoding in _encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252" and (odd := _NOT_WESTERN.search(raw)):
                shown = odd[0][:12].decode(encoding)
                warn(f"this is not UTF-8, and as Windows-1252 it reads {shown!r}. Save it as UTF-8.", str(path))
            text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
            if "\r" in text:
                text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
            return unicodedata.normalize("NFC", text)
    raise DataError("this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.", str(path))


def _encodings(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    if b"\0" in raw[:2]:
        return ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]
