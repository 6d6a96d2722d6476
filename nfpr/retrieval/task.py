"""What a retrieval is given: the observations, the operator, and what it may do with them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np

from nfpr.arrays import Complex, Integer, Mask, Real
from nfpr.errors import InputError
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.learning.priors import FreePrior, Prior
from nfpr.retrieval.projectors.contract import Projector
from nfpr.terms.base import ErrorTerm, Field
from nfpr.terms.model import ErrorModel
from nfpr.terms.processes import Cells

Method = Literal[
    "auto",
    "r-projector",
    "r-linear",
    "r-pinned",
    "q-nullspace",
    "full-phases",
    "reduced-phases",
    "eliminated-phases",
    "interferometric",
    "magnitude-only",
    "coherent",
]
METHODS: tuple[Method, ...] = get_args(Method)


@dataclass(frozen=True, kw_only=True, eq=False)
class Task:
    """The part of a retrieval that stays as it is.

    Attributes:
        readings: As they were read.
        index: The number of each row's group.
        places: Coordinates in which near rows see related fields. None: unknown.
        rank: Fixes the prior and the noise. None: they are learnt.
        errors: The error terms that the readings may have.
        cells: The divisions of the rows over which random errors are sought besides.
        cable_guesses: Phases of the channels to start from.
        self_calibrate: True fits at least the channels' gains and phases. None corrects the probe
            if the data need it. False leaves it as stated.
        corrects_range: Whether the other error terms may be corrected.
        held: The keys of those that may not, all the same.
        left_open: For errors that were taken out of the readings beforehand, the standard
            deviation of what may be left, by key and in its unit.
        expects_no_more: Other scans have shown the set-up's errors, so a screen for more will do.
        is_blind: Phases between the channels would pass for a tilted beam, as on a plane with no
            more than one roll for each polarisation.
        second_polarisation: Its rows, where nothing in the geometry ties their phase to the rest.
        reversible: Channels whose common sign would pass for a mirrored polarisation.
        acquisitions: Numbers for the rows that stand or fall together. None: every row is kept.
        protected_rows: Rows whose misfit would show a fault of the whole scan, and so must stay.
    """

    readings: Complex
    index: Integer
    places: Real | None = None
    method: Method = "auto"
    rank: int | None = None
    errors: ErrorModel = field(default_factory=ErrorModel.of)
    cells: tuple[Cells, ...] = ()
    cable_guesses: Sequence[Real] = ()
    self_calibrate: bool | None = None
    corrects_range: bool = True
    held: frozenset[str] = frozenset()
    left_open: Mapping[str, float] = field(default_factory=dict)
    expects_no_more: bool = False
    is_blind: bool = False
    second_polarisation: Mask | None = None
    reversible: Mask | None = None
    acquisitions: Integer | None = None
    protected_rows: Mask | None = None

    @cached_property
    def scale(self) -> float:
        """The largest magnitude. The solvers see the readings over this."""
        if not (scale := float(np.abs(self.readings).max())):
            raise InputError("every observation is zero")
        return scale

    @cached_property
    def groups(self) -> Groups:
        """All rows, as read."""
        are_single = self.index.max() + 1 == len(self.index) > 1
        values = np.abs(self.readings) + 0j if are_single else self.readings
        return Groups(values / self.scale, self.index, places=self.places)

    def may_correct(self, term: ErrorTerm) -> bool:
        """Whether a term may be taken out of the readings."""
        if term.of_the_probe:
            return self.self_calibrate is not False
        return self.corrects_range and term.key not in self.held


@dataclass(frozen=True, eq=False)
class _Readings:
    readings: Complex

    @property
    def gradient(self) -> Complex:
        raise NotImplementedError("a bare matrix has no geometry")

    @property
    def rolled(self) -> Complex:
        return self.gradient


class Forward:
    """A bare matrix. The model of an antenna extends it with rows that move and other unknowns.

    Attributes:
        plain_prior: The family of the plain fit. None: the variances keep their proportions.
        free_prior, finer_prior: Families with ever more parameters, if there are any.
    """

    plain_prior: Prior | None = None
    free_prior: FreePrior | None = None
    finer_prior: FreePrior | None = None

    def __init__(self, projector: Projector) -> None:
        self._projector = projector

    def __str__(self) -> str:
        return "the given matrix"

    @property
    def is_dense(self) -> bool:
        """Whether the time goes into products and factors of large matrices."""
        return self._projector.is_dense

    def projector(self, errors: ErrorModel, kept: Mask) -> Projector:
        """A at the kept rows, where the errors put them, with the first guess of the prior."""
        return self._projector

    def moves(self, errors: ErrorModel) -> bool:
        """Whether the errors change A."""
        return False

    def field(self, errors: ErrorModel, unknowns: Complex, fitted: Complex | None) -> Field:
        """The field at all rows. ``fitted`` holds its readings there, if they are known."""
        assert fitted is not None
        return _Readings(fitted)

    def revisions(self, unknowns: Complex, variances: Real, left: Complex) -> Iterator[Self]:
        """Unknowns that may suit a fit better, whose prior starts from what was learnt.

        ``left`` is the residual at all rows, for readings of length one.
        """
        return iter(())

    def aliasing(self, unknowns: Complex) -> float:
        """The RD of the part of a fit that lies at the limit of what the unknowns resolve."""
        return 0.0

    def guesses(self, magnitudes: Real) -> list[Complex]:
        """Readings with the phases that the operator's physics suggests, or zeros at some rows."""
        return []
