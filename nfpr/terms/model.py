"""All the error terms of a scan, with their values as one vector."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.measurement.scan import Scan
from nfpr.terms.base import ErrorTerm

Term = TypeVar("Term", bound=ErrorTerm)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """T(θ): the terms in the order in which they are corrected, and θ."""

    terms: tuple[ErrorTerm, ...]
    values: Real

    @classmethod
    def of(cls, *terms: ErrorTerm) -> Self:
        """A probe and a range that are as stated."""
        return cls(terms, np.zeros(sum(map(len, terms))))

    @cached_property
    def numbers(self) -> Integer:
        """The term of each parameter."""
        return np.repeat(np.arange(len(self.terms)), [len(term) for term in self.terms])

    def split(self, values: Real) -> dict[ErrorTerm, Real]:
        """Each term's part of a vector, or its lines of a matrix."""
        return {term: values[self.numbers == n] for n, term in enumerate(self.terms)}

    def all_of(self, kind: type[Term]) -> list[Term]:
        """The terms of exactly one class."""
        return [term for term in self.terms if isinstance(term, kind) and type(term) is kind]

    def own(self, term: ErrorTerm) -> np.ndarray:
        """Which parameters are a term's."""
        return self.numbers == self.terms.index(term)

    @property
    def applied(self) -> Iterator[tuple[ErrorTerm, Real]]:
        """The terms that are not zero, with their values."""
        return ((term, values) for term, values in self.split(self.values).items() if values.any())

    @property
    def is_plausible(self) -> bool:
        """Whether a real probe and range have these values."""
        return all(term.is_plausible(values) for term, values in self.applied)

    def at(self, values: Real) -> Self:
        """The same terms with other values."""
        parts = [term.wrapped(part) for term, part in self.split(values).items()]
        return replace(self, values=np.concatenate([np.zeros(0), *parts]))

    def with_values(self, term: ErrorTerm, values: Real) -> Self:
        """The same, but for the values of one term."""
        whole = self.values.copy()
        whole[self.own(term)] = values
        return self.at(whole)

    def corrected(self, readings: Complex, model: Complex) -> Complex:
        """The readings without any of the errors. They come with the ``model``'s phases."""
        for term, values in self.applied:
            readings = term.corrected(values, readings, model)
        return readings

    def log_jacobian(self, readings: Complex) -> float:
        """log |det| of all the corrections together."""
        return sum(term.log_jacobian(values, readings) for term, values in self.applied)

    def moved(self, rows: Scan) -> Scan:
        """The rows where the errors took them. ``rows`` itself, if none moves any."""
        for term, values in self.applied:
            rows = term.moved(values, rows)
        return rows
