"""Symbols in words, for output whose encoding lacks them, such as a redirected one on Windows."""

import codecs
import sys
import unicodedata

_SIGNS = {"−": "-", "–": "-", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "±": "+/-", "×": "x"}
_SIGNS |= {"°": " deg", "Ω": "ohm", "‖": "||", "√": "sqrt", "·": "*", "…": "...", "⁻": "^-"}


def spell_out_symbols() -> None:
    """Make the standard streams write θ as ``theta`` where they cannot write the letter."""
    codecs.register_error("nfpr.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="nfpr.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_word, error.object[error.start : error.end])), error.end


def _word(symbol: str) -> str:
    if symbol in _SIGNS:
        return _SIGNS[symbol]
    if (name := unicodedata.name(symbol, "")).startswith("GREEK"):
        return name.split()[-1].lower().replace("lamda", "lambda")
    plain = unicodedata.normalize("NFKD", symbol).encode("ascii", "ignore").decode()
    return plain or ("" if unicodedata.combining(symbol) else "?")
