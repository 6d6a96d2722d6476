"""How objects show themselves in a notebook."""

from collections.abc import Iterable
from html import escape


def html_table(caption: str, rows: Iterable[tuple[str, str]]) -> str:
    """Labelled rows, in which all text stays text."""
    left = 'style="text-align:left"'
    body = "".join(
        f"<tr><th {left}>{escape(k)}</th><td {left}>{escape(v)}</td></tr>" for k, v in rows
    )
    # The classes keep notebooks from typesetting a name with dollar signs as mathematics.
    classes = 'class="tex2jax_ignore mathjax_ignore"'
    return f"<table {classes}><caption {left}>{escape(caption)}</caption>{body}</table>"
