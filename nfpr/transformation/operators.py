"""Choose how the operator is held, from the scan's rows and the memory that is free."""

from dataclasses import dataclass

import numpy as np

from nfpr.errors import InputError
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.dipoles import Dipoles
from nfpr.radiation.operator import RadiationOperator
from nfpr.radiation.rings import Rings, find_rings
from nfpr.radiation.sources import RevolvedSources, Sources
from nfpr.retrieval.projectors.circulant import CirculantProjector, Slots, circulant_bytes
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.projectors.dense import (
    STORED_BYTES,
    DenseProjector,
    StreamedProjector,
    factored_bytes,
)
from nfpr.retrieval.projectors.matrix_free import KrylovProjector
from nfpr.runtime.memory import COMPLEX_BYTES, available_bytes, require_memory
from nfpr.transformation.layout import place_dipoles, source_spacing_m

OPERATORS = ("auto", "dense", "fft", "streamed", "iterative")
# Below this many rows × unknowns², a dense solution takes about a second.
_SMALL_WORK = 1e10
_ITERATIVE_VECTORS = 150


@dataclass(frozen=True, eq=False)
class OperatorPlan:
    """How to build the projector of a one-frequency scan.

    Attributes:
        dipoles: All of them or, with ``rings``, those of the first azimuth step.
    """

    name: str
    dipoles: Dipoles
    rings: Rings | None = None

    def build(self, scan: Scan, probe: Probe | None) -> tuple[Projector, Dipoles]:
        """The projector, and the dipoles that its unknowns belong to."""
        if (rings := self.rings) is not None:
            first = RadiationOperator(self.dipoles, rings.grid, probe).matrix()
            first = first.reshape(rings.steps, -1, len(self.dipoles))
            return CirculantProjector(first, _slots(rings)), self.dipoles.revolved(rings.steps)
        operator = RadiationOperator(self.dipoles, scan, probe)
        if self.name == "dense":
            return DenseProjector(operator.matrix()), self.dipoles
        if self.name == "streamed":
            return StreamedProjector(operator, operator.matrix), self.dipoles
        return KrylovProjector(operator), self.dipoles


def plan_operator(scan: Scan, sources: Sources, groups: int, wanted: str) -> OperatorPlan:
    """The ``wanted`` operator or, for ``auto``, the fastest that fits in memory."""
    if wanted not in OPERATORS:
        raise InputError(f"unknown operator {wanted!r}: choose {', '.join(OPERATORS)}")
    spacing_m = source_spacing_m(scan, sources)
    dipoles = place_dipoles(scan, sources, spacing_m)
    rows, unknowns = len(scan), len(dipoles)
    plans = {name: OperatorPlan(name, dipoles) for name in ("dense", "streamed", "iterative")}
    needs = {
        "dense": factored_bytes(rows, unknowns, groups, stored=True),
        "streamed": factored_bytes(rows, unknowns, groups, stored=False),
        "iterative": COMPLEX_BYTES * _ITERATIVE_VECTORS * (rows + unknowns),
    }
    large = rows * unknowns**2 > _SMALL_WORK
    on_axis = isinstance(sources, RevolvedSources) and not np.any(sources.center_m[:2])
    if on_axis and (wanted == "fft" or (wanted == "auto" and large)):
        assert isinstance(sources, RevolvedSources)
        if rings := find_rings(scan, sources.dimensions_m[0]):
            plans["fft"] = OperatorPlan("fft", sources.sector(spacing_m, rings.steps), rings)
            needs["fft"] = circulant_bytes(_slots(rings), len(plans["fft"].dipoles), groups)
    if wanted == "auto":
        budget = 0.9 * available_bytes()
        limits = {"fft": budget, "dense": min(STORED_BYTES, budget), "streamed": budget}
        wanted = next((n for n, most in limits.items() if needs.get(n, np.inf) < most), "iterative")
    if wanted not in plans:
        raise InputError(
            f"{scan.name}: the fft operator needs rows on a regular azimuth grid about the z "
            "axis, and sphere or cylinder sources centred on that axis"
        )
    require_memory(
        needs[wanted],
        f"{scan.name}, with {rows} rows, {unknowns} sources on {sources} ({wanted}),",
        "Check the size of the source surface, or fit it more tightly to the antenna.",
    )
    return plans[wanted]


def _slots(rings: Rings) -> Slots:
    return Slots(rings.steps, len(rings.grid) // rings.steps, rings.slots, rings.signs)
