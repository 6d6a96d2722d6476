"""Files that are not text: workbooks, which become tables, and others, which get advice."""

import csv
import io
import zipfile
from typing import Any

from nfpr.errors import InputError
from nfpr.io.parsing.cell_errors import restore_errors
from nfpr.runtime.memory import require_memory

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# Cells take about this many times the room of their XML while they are parsed.
_GROWTH = 6
_ARRAYS = (
    "does not say which array is what. A campaign names them under the key matrices: see "
    '"Matrices" in docs/campaigns.md. In Python, Scan.from_grid takes the arrays.'
)
_NUMPY = f"a NumPy file {_ARRAYS}"
_ADVICE = {
    b"MATLAB 7.3": f"a MATLAB file {_ARRAYS}",
    b"MATLAB 5.0": f"a MATLAB file {_ARRAYS}",
    b"\x93NUMPY": _NUMPY,
    b"\x89HDF": f"an HDF5 file that is no nfpr result {_ARRAYS}",
    b"\x1f\x8b": "this is a compressed archive. Unpack it first.",
}


def is_workbook(name: str, content: bytes) -> bool:
    """Whether a file is a workbook. Other binary formats that are known are refused."""
    for mark, advice in _ADVICE.items():
        if content.startswith(mark):
            raise InputError(f"{name}: {advice}")
    if not content.startswith(_ZIP):
        return content.startswith(_OLD_OFFICE)
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError(
            f"{name}: this is not a text file, but a damaged workbook or archive"
        ) from None
    if any(member.filename.endswith(".npy") for member in members):
        raise InputError(f"{name}: {_NUMPY}")
    if not any(member.filename.startswith(("xl/", "content.xml")) for member in members):
        raise InputError(f"{name}: this is a ZIP archive, not a workbook. Unpack it first.")
    unpacked = sum(member.file_size for member in members)
    require_memory(_GROWTH * unpacked, f"Reading {name}", "Save it as CSV.")
    return True


def sheet_as_text(name: str, content: bytes, sheet: str | None) -> str:
    """The named sheet, or the only one with a table, as CSV with a line for each row."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{name}: its sheets are called {', '.join(book.sheet_names)}")
        sheets = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in ([sheet] if sheet else book.sheet_names)
        }
    except CalamineError as error:
        raise InputError(f"{name}: this workbook cannot be read: {error}") from None
    filled = [title for title, rows in sheets.items() if rows]
    tables = [title for title in filled if any(map(_holds_numbers, sheets[title]))] or filled
    if len(tables) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(tables)} each hold a table. "
            f"Choose one, as in {name}#{tables[0]}"
        )
    text = io.StringIO()
    rows = sheets[tables[0]] if tables else []
    if rows:
        restore_errors(name, content, tables[0], rows)
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _holds_numbers(row: list[Any]) -> bool:
    return sum(isinstance(cell, float | int) for cell in row) > 1


def _cell(value: Any) -> str:
    """A workbook keeps whole numbers as floats, though they may be labels."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return " ".join(str(value).splitlines())
