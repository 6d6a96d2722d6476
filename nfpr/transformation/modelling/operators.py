"""Choose how the operator is held, from the scan's rows and the memory that is free."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex, Mask
from nfpr.directions import spherical_angles, spherical_basis, unit
from nfpr.errors import InputError
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.aperture import LatticeBasis
from nfpr.radiation.bases import Basis, ModeBasis, RingBasis
from nfpr.radiation.gridded_waves import GriddedWaves
from nfpr.radiation.rings import Rings
from nfpr.radiation.waves import mode_numbers
from nfpr.retrieval.learning.rank import at_noise
from nfpr.retrieval.projectors.by_orders import OrderedProjector
from nfpr.retrieval.projectors.circulant import CirculantProjector, circulant_bytes
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.projectors.dense import (
    STORED_BYTES,
    DenseProjector,
    StreamedProjector,
    factored_bytes,
)
from nfpr.retrieval.projectors.matrix_free import MatrixFreeProjector
from nfpr.retrieval.projectors.row_space import RowSpaceProjector
from nfpr.retrieval.projectors.slots import Slots
from nfpr.retrieval.projectors.toeplitz import (
    Convolutions,
    NarrowToeplitzProjector,
    ToeplitzProjector,
    toeplitz_bytes,
)
from nfpr.runtime.memory import COMPLEX_BYTES, available_bytes, require_memory

Operator = Literal["auto", "dense", "fft", "streamed", "iterative"]
OPERATORS: tuple[Operator, ...] = get_args(Operator)
# Below this many rows × dipoles², a dense solution takes about a second, with fewer dipoles.
_SMALL_WORK = 1e10
# An aperture is factorised a dozen times. Beyond this many dipoles, iterating with FFTs is faster:
# for coherent rows, and for groups. Far from the aperture, iterations are slow and less exact.
_FEW_ON_A_PLANE, _FEW_FAR_FROM_A_PLANE = (1100, 1800), 3500
# Beyond this many rows × modes², iterating is faster.
_LARGE_WORK = 3e10
_WIDE = 1.5
_ITERATIVE_VECTORS = 150
# The first guess of the noise. A prior that is yet to be learnt is itself off by more.
_FIRST_NOISE = {False: 1e-3, True: 1e-2}


@dataclass(frozen=True, eq=False)
class OperatorPlan:
    """How to build the projector of a basis for a one-frequency scan."""

    name: Operator
    basis: Basis
    rings: Rings | None = None

    @property
    def is_dense(self) -> bool:
        """Whether the time goes into products and factors of large matrices."""
        return self.name in ("dense", "streamed")

    def of(self, moved: Scan) -> "OperatorPlan":
        """The plan for the same rows after each has moved, as alike as they were."""
        if isinstance(self.basis, LatticeBasis):
            return replace(self, basis=replace(self.basis, lattice=self.basis.lattice.of(moved)))
        return replace(self, rings=self.rings and self.rings.of(moved))

    def select(self, kept: Mask) -> "OperatorPlan":
        """The plan for some of the rows."""
        if isinstance(self.basis, LatticeBasis):
            lattice = self.basis.lattice.select(kept)
            return replace(self, basis=replace(self.basis, lattice=lattice))
        return replace(self, rings=self.rings and self.rings.select(kept))

    def unfactored(self, scan: Scan, probe: Probe | None) -> LinearOperator:
        """The operator itself, for a few products."""
        basis = self.basis
        if isinstance(basis, LatticeBasis):
            return _convolutions(basis, probe)
        if not self.is_dense and isinstance(basis, ModeBasis):
            return GriddedWaves(basis.degree, basis.center_m, scan, probe)
        return basis.operator(scan, probe)

    def readings(self, scan: Scan, probe: Probe | None, unknowns: Complex) -> Complex:
        """One product with the operator itself, which needs no factor."""
        basis, rings = self.basis, self.rings
        if isinstance(basis, LatticeBasis) or self.name != "fft" or rings is None:
            return self.unfactored(scan, probe) @ unknowns
        first, orders = basis.by_order(rings, probe)
        places = (orders % rings.steps, np.arange(len(orders)))
        by_order = sparse.csr_array((unknowns, places), (rings.steps, len(orders))) @ first.T
        return rings.signs * np.fft.ifft(by_order, axis=0, norm="forward").ravel()[rings.slots]

    def build(self, scan: Scan, probe: Probe | None) -> Projector:
        """The projector, with the first guess of the prior and the noise."""
        projector: Projector
        if isinstance(self.basis, LatticeBasis):
            kind = NarrowToeplitzProjector if self.basis.is_far else ToeplitzProjector
            projector = kind(_convolutions(self.basis, probe))
        elif self.name == "fft":
            assert self.rings is not None
            projector = CirculantProjector(
                *self.basis.by_order(self.rings, probe), _slots(self.rings)
            )
        elif self.name == "iterative" and isinstance(self.basis, ModeBasis):
            projector = _of_gridded_modes(self.basis, scan, probe)
        elif self.name == "iterative":
            projector = MatrixFreeProjector(self.basis.operator(scan, probe))
        elif self.name == "streamed":
            operator = self.basis.operator(scan, probe)
            projector = StreamedProjector(operator, operator.matrix)
        else:
            stored = RowSpaceProjector if _is_wide(len(scan), self.basis) else DenseProjector
            projector = stored(self.basis.operator(scan, probe).matrix())
        return at_noise(projector.remodelled(self.basis.scales), _FIRST_NOISE[self.basis.learns])


def plan_operator(
    scan: Scan, basis: Basis, rings: Rings | None, groups: int, wanted: Operator
) -> OperatorPlan:
    """The ``wanted`` operator or, for ``auto``, the fastest that fits in memory."""
    plain = basis.plain if isinstance(basis, RingBasis | LatticeBasis) else basis
    rows, unknowns = len(scan), len(plain)
    needs: dict[Operator, float] = {
        "dense": factored_bytes(rows, unknowns, groups, stored=True),
        "streamed": factored_bytes(rows, unknowns, groups, stored=False),
        "iterative": COMPLEX_BYTES * _ITERATIVE_VECTORS * (rows + unknowns),
    }
    if isinstance(plain, ModeBasis):  # Its tables, and a block for each order.
        needs["iterative"] += COMPLEX_BYTES * 4 * unknowns**1.5
    if _is_wide(rows, plain):
        needs["dense"] = COMPLEX_BYTES * rows * (2 * unknowns + 4 * rows)
    worthwhile = plain is basis or wanted == "fft" or rows * unknowns**2 > _SMALL_WORK
    if rings is not None and basis.has_orders and worthwhile:
        needs["fft"] = circulant_bytes(_slots(rings), len(basis), groups)
    is_large = needs["dense"] > STORED_BYTES
    if isinstance(basis, LatticeBasis) and (
        wanted == "fft" or is_large or not is_factored(basis, groups)
    ):
        layers = len(basis.lattice.expansion[0])
        needs["fft"] = toeplitz_bytes(layers, basis.offsets, rows, len(basis))
    if wanted == "auto":
        budget = 0.9 * available_bytes()
        limits: dict[Operator, float] = {
            "fft": budget,
            "dense": min(STORED_BYTES, budget),
            "streamed": budget,
        }
        if _iterates_well(rows, plain):
            limits = {"fft": budget}
        wanted = next((n for n, most in limits.items() if needs.get(n, np.inf) < most), "iterative")
    if wanted not in needs:
        raise InputError(
            f"{scan.name}: the fft operator needs rows on a regular azimuth grid about the z "
            "axis, and sources within a sphere or a cylinder on that axis; or rows on regular "
            "grids in x and y, in front of an aperture"
        )
    require_memory(
        needs[wanted],
        f"{scan.name}, with {rows} rows and {unknowns} unknowns ({wanted}),",
        "Check the size of the source surface, or fit it more tightly to the antenna.",
    )
    return OperatorPlan(wanted, basis if wanted == "fft" else plain, rings)


def is_factored(basis: LatticeBasis, groups: int) -> bool:
    """Whether an aperture has so few dipoles that factors are faster than iterating with FFTs."""
    few = _FEW_FAR_FROM_A_PLANE if basis.is_far else _FEW_ON_A_PLANE[int(groups > 1)]
    # Magnitudes take many fits, each with a new prior.
    return len(basis.plain) <= few and 3 * groups < 2 * len(basis.lattice.layers)


def _convolutions(basis: LatticeBasis, probe: Probe | None) -> Convolutions:
    lattice = basis.lattice
    return Convolutions(basis.kernels(probe), lattice.layers, lattice.cells, lattice.expansion[1])


def _of_gridded_modes(basis: ModeBasis, scan: Scan, probe: Probe | None) -> OrderedProjector:
    theta, phi = spherical_angles(scan.positions_m - basis.center_m)
    along_theta = np.abs(np.vecdot(spherical_basis(theta, phi)[1], unit(scan.polarisations)))
    return OrderedProjector(
        GriddedWaves(basis.degree, basis.center_m, scan, probe),
        mode_numbers(basis.degree)[2],
        np.lexsort((theta, along_theta > 0.7)),
        lambda rows: basis.operator(scan.select(rows), probe).matrix(),
    )


def _slots(rings: Rings) -> Slots:
    return Slots(rings.steps, len(rings.first), rings.slots, rings.signs)


def _iterates_well(rows: int, basis: Basis) -> bool:
    """Modes have a fast product at any rows, and are nearly orthogonal where those are many."""
    modes = len(basis)
    return isinstance(basis, ModeBasis) and rows > modes and rows * modes**2 > _LARGE_WORK


def _is_wide(rows: int, basis: Basis) -> bool:
    """Whether to factorise in the space of the rows. A prior that stays needs one Gram matrix."""
    return basis.learns and len(basis) > _WIDE * rows
