"""Reads a file's bytes, and decodes them in whatever encoding a spreadsheet used."""

import codecs
import re
import sys
from contextlib import suppress
from pathlib import Path

from shopfleet.reading.book import Book
from shopfleet.reading.diagnostics import Diagnostic, Place, ReadError, Remedy
from shopfleet.reading.table import MAX_BYTES
from shopfleet_shared.errors import InputError, brief

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A Cyrillic word is a run of high bytes, whereas a Western accented letter is next to ASCII letters.
_CYRILLIC = re.compile(rb"(?<![A-Za-z\xc0-\xff])[\xc0-\xff]{2,}(?![A-Za-z\xc0-\xff])")
_WESTERN = re.compile(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]")

_NAME_THE_ENCODING = Remedy("If it has another encoding", is_template=True, encoding="NAME")


class Uploaded(str):
    """The name of an uploaded file, with the file's content attached. No file of that name is ever opened."""

    content: bytes


class SheetName(str):
    """The name of a sheet, which the reader must never take for a path."""


def read_bytes(path: str, name: str) -> bytes:
    if isinstance(path, Uploaded):
        return path.content
    try:
        if path == "-":
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with Path(path).open("rb") as file:
                data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is larger than {MAX_BYTES >> 20} MB, which is the limit. Split the file.")
    return data


def decode(data: bytes, encoding: str | None, name: str, book: Book) -> str:
    by_mark = next((page for mark, page in _MARKS if data.startswith(mark)), None)
    encoding = encoding or by_mark or _guess(data, name, book)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"The encoding {brief(encoding)} is unknown. Try utf-8, cp1252 or cp1251.") from None
    except UnicodeError as error:
        place = Place(name, row=data.count(b"\n", 0, getattr(error, "start", 0)) + 1, row_name="line")
        text = f"{place}: this is not {encoding} text. Save the file as UTF-8."
        raise ReadError(Diagnostic("wrong_encoding", place, text, _NAME_THE_ENCODING)) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"{name} is not text: line {line} has a zero byte. Give a CSV file, a workbook, or JSON.")
    return text


def _guess(data: bytes, name: str, book: Book) -> str:
    head = data[:4096]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 8 > 10 * min(even, odd):  # In UTF-16, every other byte is often zero.
        return "utf-16-le" if odd > even else "utf-16-be"
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8"
    if 0 in head:
        return "latin-1"  # The data is binary, and `decode` refuses it for its zero bytes.
    if len(re.findall("[^\x00-\x7f\ufffd]", lenient := data.decode(errors="replace"))) > lenient.count("\ufffd"):
        return "utf-8"  # The text has a stray byte, and `decode` names its line.
    cyrillic = len(_CYRILLIC.findall(data))
    western = len(_WESTERN.findall(data))
    if cyrillic == western and re.search(rb"[\xc0-\xd6\xd8-\xff]", data):
        text = f"{name} is not UTF-8, and could be Windows-1252 or Windows-1251."
        remedies = (Remedy("To say which", encoding=page) for page in ("cp1252", "cp1251"))
        raise ReadError(Diagnostic("ambiguous_encoding", Place(name), text, *remedies))
    russian = cyrillic > western or (cyrillic == western and bool(re.search(rb"[\x88\xb9]", data)))
    page = "1251" if russian else "1252"
    text = f"{name} is not UTF-8, and was read as Windows-{page}."
    book.warn("guessed_encoding", Place(name), text, _NAME_THE_ENCODING)
    return f"cp{page}"
