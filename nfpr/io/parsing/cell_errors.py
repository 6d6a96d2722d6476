"""A workbook's error cells, such as ``#N/A``, which calamine gives as empty ones."""

import io
import itertools
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from nfpr.errors import InputError

_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"


def restore_errors(name: str, content: bytes, sheet: str, rows: list[list[Any]]) -> None:
    """Put the errors of an ``.xlsx`` into its rows. Of other workbooks, refuse a doubtful row."""
    stream = io.BytesIO(content)
    if not zipfile.is_zipfile(stream) or _BOOK not in (book := zipfile.ZipFile(stream)).namelist():
        _refuse_gaps(name, rows)
        return
    try:
        errors = _errors(book.read(_member(book, sheet)))
    except (KeyError, ValueError, ElementTree.ParseError, zipfile.BadZipFile) as error:
        raise InputError(f"{name}: this workbook cannot be read: {error}") from None
    for row, column, text in errors:
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text


def _member(book: zipfile.ZipFile, sheet: str) -> str:
    """The archive's file that holds a sheet."""
    links = {link.get("Id"): link for link in ElementTree.fromstring(book.read(_LINKS))}
    entries = ElementTree.fromstring(book.read(_BOOK)).findall(".//{*}sheet")
    attributes = {entry.get("name"): entry.attrib for entry in entries}[sheet]
    link = {key.rpartition("}")[2]: value for key, value in attributes.items()}["id"]
    return "xl/" + links[link].attrib["Target"].lstrip("/").removeprefix("xl/")


def _errors(xml: bytes) -> list[tuple[int, int, str]]:
    """The row and the column, from 0, and the text. A cell without an address follows the last."""
    if not re.search(rb"""\st=["']e["']""", xml):
        return []
    found, row = [], 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            letters = reversed(cell.get("r", "").rstrip("0123456789"))
            column = sum((ord(c) - 64) * 26**n for n, c in enumerate(letters)) or column + 1
            if cell.get("t") == "e":
                found.append((row - 1, column - 1, cell.findtext("{*}v") or "#N/A"))
        element.clear()
    return found


def _refuse_gaps(name: str, rows: list[list[Any]]) -> None:
    for number, (above, row) in enumerate(itertools.pairwise(rows), start=2):
        if sum(isinstance(cell, float | int) for cell in above) > 1 and set(row) == {""}:
            raise InputError(
                f"{name}, line {number}: this row is empty or holds only errors such as #N/A, "
                "which look alike in this kind of workbook. Save it as .xlsx or CSV."
            )
