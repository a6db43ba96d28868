"""From the bytes that an editor saved to clean text."""

import codecs
import re
from pathlib import Path

from ..errors import InputError
from . import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A run of accents, a pair that is UTF-8, or a byte that Windows-1252 lacks.
_FOREIGN = re.compile(rb"[\xa1-\xff]{3}|[\xc2\xc3\xce\xcf][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u00ad]|\x1a\\s*\\Z")


def read_text(path: Path) -> str:
    try:
        if not path.is_dir() and path.exists() and not (path.is_file() or path.is_fifo()):
            raise InputError(f"{path}: this is a device, not a file")
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as problem:
        raise InputError(f"{path}: cannot read this file: {problem.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path}: the file exceeds the limit of {limits.FILE_BYTES:,} bytes")
    try:
        return _decode(data)
    except UnicodeDecodeError as problem:
        line = data[: problem.start].count(b"\n") + 1
        cause = "this is not text in UTF-8, UTF-16 or Windows-1252"
        raise InputError(f"{path}:{line}: {cause}\nSave the file as UTF-8.") from None


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if data.count(0) > len(data) // 4:
        return data.decode("utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return _western(data)


def _western(data: bytes) -> str:
    """Windows-1252, unless the text outside comments looks like another code page."""
    if foreign := _FOREIGN.search(re.sub(rb"(^|\s)#.*", lambda m: b" " * len(m[0]), data)):
        raise UnicodeDecodeError("cp1252", data, *foreign.span(), "another code page")
    return data.decode("cp1252", errors="replace")


def clean(text: str) -> str:
    """One kind of line end and one kind of space, with no invisible characters."""
    text = _INVISIBLE.sub("", _ODD_SPACES.sub(" ", re.sub("\r+\n|\r", "\n", text)))
    # A tab after the indentation only separates, but PyYAML refuses it.
    return "\n".join(_untab(line) for line in text.split("\n"))


def _untab(line: str) -> str:
    body = line.lstrip(" \t")
    indent = line[: len(line) - len(body)]
    if not body or body.startswith("#"):
        indent = indent.replace("\t", " ")
    return indent + body.replace("\t", " ")
