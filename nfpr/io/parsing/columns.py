"""Columns by the quantity that they hold, in whichever unit their title gives."""

import re
from collections.abc import Mapping
from typing import Self, TypeAlias

import numpy as np

from nfpr.arrays import Complex, Labels, Mask, Real
from nfpr.errors import InputError
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import Table, parse_table
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import PHASE_WORDS
from nfpr.units import ANGLE_UNITS, FREQUENCY_UNITS, rounded_frequencies

# For each title: the quantity, and the factor to its base unit.
Vocabulary: TypeAlias = dict[str, tuple[str, float]]


def spellings(quantity: str, *stems: str, units: Mapping[str, float] | None = None) -> Vocabulary:
    """The titles of a quantity: each stem alone or, given ``units``, with each of them."""
    names = stems or (quantity,)
    if units is None:
        return dict.fromkeys(names, (quantity, 1.0))
    return {f"{n}_{unit}": (quantity, factor) for n in names for unit, factor in units.items()}


DEGREES = ANGLE_UNITS | {"degree": 1.0, "degrees": 1.0}
FREQUENCY_TITLES = spellings("frequency", "frequency", "freq", "f", units=FREQUENCY_UNITS)
VALUE_TITLES = (
    spellings("magnitude_db", "magnitude", "mag", "amplitude", "amp", units={"db": 1, "dbm": 1})
    | spellings("magnitude", "magnitude", "mag", "amplitude", "magnitude_lin", "magnitude_linear")
    | spellings("phase", units=DEGREES)
    | spellings("re", "re", "real")
    | spellings("im", "im", "imag", "imaginary")
)


class Columns:
    """A table, read by quantity."""

    def __init__(self, table: Table, vocabulary: Vocabulary) -> None:
        self.table = table
        self._vocabulary = vocabulary
        self._found: dict[str, tuple[int, float]] = {}
        for column, title in enumerate(self.table.titles):
            if (entry := vocabulary.get(column_key(title))) is None:
                continue
            quantity, factor = entry
            if quantity in self._found:
                raise InputError(
                    f"{table.name}: the columns {self._title(quantity)} and {title} hold the same "
                    "quantity. Keep one."
                )
            self._found[quantity] = (column, factor)

    @classmethod
    def read(cls, file: TextFile, vocabulary: Vocabulary, expected: str) -> Self:
        """Find the table in a file. ``expected`` says what its header should hold."""
        table = parse_table(file, lambda title: column_key(title) in vocabulary, expected)
        return cls(table, vocabulary)

    def __contains__(self, quantity: str) -> bool:
        return quantity in self._found

    def _title(self, quantity: str) -> str:
        return self.table.titles[self._found[quantity][0]]

    def _column(self, quantity: str) -> tuple[int, float]:
        if quantity not in self._found:
            usual = next(key for key, (name, _) in self._vocabulary.items() if name == quantity)
            raise InputError(
                f"{self.table.name}: the column {usual} is missing. "
                f"The header has: {', '.join(self.table.titles)}"
            )
        return self._found[quantity]

    def numbers(self, quantity: str, may_be_infinite: Mask | bool = False) -> Real:
        """A quantity in its base unit."""
        column, factor = self._column(quantity)
        with np.errstate(over="ignore"):
            return factor * self.table.numbers(column, may_be_infinite)

    def frequencies_hz(self) -> Real:
        """The frequency column."""
        return rounded_frequencies(self.numbers("frequency"))

    def labels(self, quantity: str) -> Labels:
        """A column of labels."""
        return self.table.labels(self._column(quantity)[0])

    def refuse(self, bad: Mask, quantity: str, cause: str) -> None:
        """Raise an error that names the first ``bad`` cell of a quantity, if there is one."""
        self.table.refuse(bad, self._column(quantity)[0], cause)

    def refuse_near_miss(self, quantity: str, likeness: str, usual: str) -> None:
        """Stop where an optional column is absent but an unknown title looks meant for it.

        ``likeness`` is a regular expression for the key of such a title.
        """
        if quantity in self:
            return
        for title in self.table.titles:
            key = column_key(title)
            if key not in self._vocabulary and re.search(likeness, key):
                raise InputError(
                    f"{self.table.name}: the column {title} is not understood. "
                    f"If it holds the {quantity}, name it {usual}; if not, remove it."
                )

    def values(self) -> tuple[Complex, bool]:
        """The complex values in ``VALUE_TITLES`` columns, and whether they have a phase."""
        if "re" in self or "im" in self:
            return self.numbers("re") + 1j * self.numbers("im"), True
        if "magnitude" in self and "magnitude_db" not in self:
            magnitudes = self.numbers("magnitude")
            self.refuse(magnitudes < 0, "magnitude", "is negative. Name decibels magnitude_db.")
        else:
            levels = self.numbers("magnitude_db", may_be_infinite=True)
            self.refuse(np.isnan(levels) | (levels > 1000), "magnitude_db", "is not a level in dB")
            magnitudes = 10 ** (levels / 20)
        self.refuse_near_miss("phase", PHASE_WORDS, "phase_deg or phase_rad")
        if "phase" not in self:
            return magnitudes + 0j, False
        # A reading of zero has no phase, so its cell may be empty.
        phases = np.where(magnitudes == 0, 0, self.numbers("phase", magnitudes == 0))
        return magnitudes * np.exp(1j * np.radians(phases)), True
