"""The text of a drafted campaign file."""

import json
from dataclasses import dataclass, field
from typing import Any

from nfpr.io.campaign.questions import OPEN

_HEAD = (
    f'# A draft of an nfpr campaign. Replace each "{OPEN}", and check what is assumed.',
    '# Paths are relative to this file. Lengths are metres or carry a unit: "160mm".',
    "format_version = 1",
)


@dataclass
class Draft:
    """Keys such as ``hull.radius``, each with its value and a comment.

    Attributes:
        found: What the files showed, as plain data.
    """

    found: dict[str, Any] = field(default_factory=dict)
    entries: dict[str, tuple[Any, str]] = field(default_factory=dict)

    def state(self, key: str, value: Any, comment: str = "") -> None:
        """Set a key."""
        self.entries[key] = value, " ".join(comment.split())

    def assume(self, key: str, value: Any, what: str) -> None:
        """Set a key that the user should check."""
        self.state(key, value, f"Assumed: {what}")
        self.found.setdefault("assumed", []).append(what)

    def ask(self, key: str, question: str) -> None:
        """Leave a key open."""
        self.state(key, OPEN, question)

    @property
    def questions(self) -> dict[str, str]:
        """The question of each open key."""
        return {key: text for key, (value, text) in self.entries.items() if value == OPEN}

    @property
    def text(self) -> str:
        """The file."""
        lines = [*_HEAD]
        for section in ("", "hull", "readings"):
            keys = [key for key in self.entries if key.rpartition(".")[0] == section]
            lines += ["", f"[{section}]"] * bool(section and keys)
            for key in keys:
                value, comment = self.entries[key]
                line = f"{key.rpartition('.')[2]} = {_toml(value)}"
                lines.append(line + f"    # {comment}" * bool(comment))
        return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    """Text, numbers and lists are spelled as in JSON."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
