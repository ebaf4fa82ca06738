"""Opens XLSX, XLSB, XLS and ODS workbooks as lists of sheets."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError

from shopfleet.reading.formats.workbooks.ods import ods_sheets
from shopfleet.reading.formats.workbooks.packages import package_sheets
from shopfleet.reading.formats.workbooks.sheet import Sheet
from shopfleet.reading.formats.workbooks.xls import xls_sheets
from shopfleet.reading.table import check_text
from shopfleet_shared.errors import InputError

__all__ = ["Sheet", "is_workbook", "opened"]

ZIP = b"PK\x03\x04"
COMPOUND = b"\xd0\xcf\x11\xe0"
DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ExpatError, struct.error, ArithmeticError),
    *(EOFError, RuntimeError, OSError, LookupError, ValueError),
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, COMPOUND))


@contextmanager
def opened(data: bytes, name: str) -> Iterator[list[Sheet]]:
    """Open a workbook.

    Sheets are read on demand, so damage that is found anywhere in the block becomes an `InputError`.
    """
    try:
        yield xls_sheets(data, name) if data.startswith(COMPOUND) else _archive_sheets(data, name)
    except InputError:
        raise
    except BaseException as error:
        is_panic = type(error).__name__ == "PanicException"  # This class from Rust cannot be imported.
        if not is_panic and not isinstance(error, DAMAGE):
            raise
        raise InputError(
            f"{name} cannot be read as an XLSX, XLSB, XLS or ODS workbook. If it has a password or is damaged, "
            "save it again as plain XLSX or CSV."
        ) from None


def _archive_sheets(data: bytes, name: str) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_text(name, sum(member.file_size for member in archive.infolist()))
        parts = {member: archive.read(member) for member in archive.namelist()}
    return ods_sheets(parts["content.xml"], name) if "content.xml" in parts else package_sheets(parts, name)
