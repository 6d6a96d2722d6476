"""The questions that a drafted campaign file leaves to its user."""

import re

from nfpr.errors import InputError
from nfpr.io.parsing.text import TextFile

OPEN = "???"
_QUESTION = re.compile(rf'\s*([^#=]+?)\s*=\s*"{re.escape(OPEN)}"\s*(?:#\s*(.*))?')


def open_questions(lines: list[str]) -> list[str]:
    """The line, the key and the question of each value that is still the mark."""
    matches = ((number, _QUESTION.fullmatch(line)) for number, line in enumerate(lines, start=1))
    return [f"line {n}, {m[1]}: {m[2] or 'What is its value?'}" for n, m in matches if m]


def refuse_questions(file: TextFile) -> None:
    """Refuse a draft that is not yet filled in."""
    if questions := open_questions(file.lines):
        listed = "".join(f"\n- {question}" for question in questions)
        raise InputError(f'{file.name} is still a draft. Replace each "{OPEN}" in it:{listed}')
