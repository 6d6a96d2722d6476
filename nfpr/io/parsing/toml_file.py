"""TOML files, checked against a schema, with errors that name the key."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import tomli_w
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from nfpr.errors import InputError
from nfpr.io.parsing.text import TextFile

# Metres, or text with a unit.
Length: TypeAlias = float | str
# Lets a key that holds a list take a single value too.
ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class Section(BaseModel):
    """A table of a TOML file. A key that it does not know is an error."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


# pydantic names the member of a union that it tried, among the keys.
_UNION_MEMBER = re.compile(r"float|str|int|bool|_?[A-Z]\w+[a-z]|[\w-]+\[.*")
_STRING_OR_COMMENT = re.compile(r""""(?:\\.|[^"\\])*+"?|'[^']*'|#.*""")
_MEANT_ESCAPE = re.compile(r'\\(?:\\|"(?!$)|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')
# The keys that hold the user's own words. Any other text names something.
_FREE_TEXT = ("measurement", "certificate", "serial_number")
Schema = TypeVar("Schema", bound=Section)


def parse_toml(file: TextFile, schema: type[Schema]) -> Schema:
    """The content of a file."""
    try:
        return schema.model_validate(_content(file))
    except ValidationError as error:
        # A mistyped key is also a missing one. Its spelling is the better clue.
        first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(f"{file.name}, {_describe(dict(first), schema)}") from None


def write_toml(content: dict[str, Any], path: Path, title: str) -> None:
    """Write a file under a title, with one line for each array, which is easier to edit."""
    text = re.sub(
        r"\[\n[^\[\]]*\]",
        lambda m: "[" + " ".join(m[0][1:-1].split()).rstrip(",") + "]",
        tomli_w.dumps(content),
    )
    path.write_text(
        f"# {title}. Lengths are metres unless they carry a unit.\n" + text,
        "utf-8",
    )


def _content(file: TextFile) -> dict[str, Any]:
    """Between double quotes, a backslash begins an escape: ``"a\\new.csv"`` holds a line end."""
    try:
        content = tomllib.loads(file.text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        stop = re.search(r"at line (\d+)", str(error))
        for line, text in _with_backslashes(file):
            if line == (int(stop[1]) if stop else len(file.lines)):
                raise _backslash_error(file, line, text) from None
        raise InputError(f"{file.name}: not valid TOML: {error}") from None
    names = set(_texts(content))
    for line, text in _with_backslashes(file):
        with suppress(tomllib.TOMLDecodeError):
            if tomllib.loads(f"text = {text}")["text"] in names:
                raise _backslash_error(file, line, text)
    return content


def _with_backslashes(file: TextFile) -> Iterator[tuple[int, str]]:
    """The line and the spelling of each text in double quotes that may be a Windows path."""
    for number, line in enumerate(file.lines, start=1):
        for text in _STRING_OR_COMMENT.findall(line):
            if text.startswith('"') and "\\" in _MEANT_ESCAPE.sub("", text):
                yield number, text


def _backslash_error(file: TextFile, line: int, text: str) -> InputError:
    return InputError(
        f"{file.name}, line {line}: between double quotes, TOML takes a backslash "
        f"for an escape. Write {text.replace(chr(92), '/')}, or use single quotes."
    )


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _texts([item for key, item in value.items() if key not in _FREE_TEXT])
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)


@contextmanager
def at_key(file: TextFile, key: str) -> Iterator[None]:
    """Put the file and the key before any input error of the context."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file.name}, key {key}: {error}") from None


def _describe(fault: dict[str, Any], schema: type[Section]) -> str:
    steps = [step for step in fault["loc"] if not _UNION_MEMBER.fullmatch(str(step))]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)[1:]
    if fault["type"] == "missing":
        return f"key {key}: this key is required"
    if fault["type"] != "extra_forbidden":
        return f"key {key}: {fault['msg'].removeprefix('Value error, ')}"
    described = schema.model_json_schema()
    tables = [described, *described.get("$defs", {}).values()]
    known = {name for table in tables for name in table.get("properties", {})} - {steps[-1]}
    close = difflib.get_close_matches(str(steps[-1]), sorted(known), n=1)
    return f"key {key}: unknown key here" + (f". Did you mean {close[0]}?" if close else "")
