"""An array as copies of one small cloud of dipoles, in two layers that couple.

The front layer carries the elements' currents w. The layer behind is its mirror image, with
currents p. K holds the mutual impedances of all clouds but an element's own two, and K·(w, p) is
what arrives at each layer: a in front, and b behind. By reciprocity, the drives v then give

    w = v − a − ρ·b,    p = ρ·w − β·b.

A ground plane has ρ = −1 and β = 0. Reflectors, which also excite each other, have a β near one.
"""

import itertools
import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import lpmv, spherical_jn, spherical_yn

from nfpr.arrays import Complex, Integer, Real
from nfpr.constants import wavelength_m, wavenumber
from nfpr.diagnosis.layout import Layout
from nfpr.directions import turned
from nfpr.measurement.scan import Scan
from nfpr.radiation.dipoles import Dipoles
from nfpr.radiation.operator import RadiationOperator
from nfpr.runtime.memory import require_memory

# The cloud reaches this share of the spacing to each side. More could stand in for a neighbour.
_WIDTH = 0.25
_COUPLING_DEGREES = (0, 2, 4)
# A term below this vanishes by the layout's symmetry, as sin mψ does along one row.
_ROUNDING = 1e-9


class ElementModel(NamedTuple):
    """What is known of an array before its scan is fitted.

    Attributes:
        fields: What each row reads of each source of each cloud, shape (rows, clouds, sources).
            The front layer comes first.
        families: Sources with the same number share a prior variance.
        couplings: Shape (terms, clouds, clouds). K is a sum of these. A ``network`` holds their
            coefficients, then ρ and β.
        places: k times the elements' places in their plane, from its middle.
    """

    fields: Complex
    families: Integer
    couplings: Complex
    places: Real

    @classmethod
    def of(cls, layout: Layout, frame: Real, rows: Scan, depth: float) -> Self:
        """The model at the rows of one frequency, for elements that face along ``frame[2]``.

        The cloud has sources at the element's place and beside it. Its image lies ``depth``
        wavelengths behind.
        """
        frequency_hz, count = float(rows.frequencies_hz[0]), len(layout.names)
        length_m = wavelength_m(frequency_hz)
        sides_m = _WIDTH * min(layout.spacing_m, length_m) * np.kron(np.eye(3)[:2], [[1], [-1]])
        sites_m = np.vstack([[0, 0, 0], sides_m])
        # Opposite sides are one family, so that the cloud keeps to the element's place.
        families = (3 * np.array([0, 1, 1, 2, 2, 3])[:, None] + np.arange(3)).ravel()
        require_memory(
            40.0 * len(rows) * count * len(families), f"{count} elements", "Check the layout."
        )
        fields = np.empty((len(rows), 2, count, len(families)), dtype=complex)
        for (number, turn), layer in itertools.product(enumerate(layout.turns_rad), (0, 1)):
            axes = turned(np.eye(3), turn) @ frame
            places_m = (
                layout.positions_m[number] + sites_m @ axes - layer * depth * length_m * frame[2]
            )
            fields[:, layer, number, :-3] = _fields(places_m, axes, "electric", rows)
            fields[:, layer, number, -3:] = _fields(places_m[:1], axes, "magnetic", rows)
        # A mirror reverses an electric dipole's z, and a magnetic one's x and y.
        fields[:, 1] *= np.r_[np.tile([1, 1, -1], len(sites_m)), -1, -1, 1]
        offsets = wavenumber(frequency_hz) * (layout.positions_m - layout.positions_m.mean(axis=0))
        places = offsets @ frame[:2].T
        couplings = _couplings(places, layout.turns_rad, math.tau * depth)
        return cls(fields.reshape(len(rows), 2 * count, -1), families, couplings, places)

    def coupled_as(self, cloud: Complex) -> Self:
        """The model whose first term of K is that of the cloud's dipole moments.

        Over their radiation resistance, dipoles at an angle γ to the line between them have the
        mutual impedance h₀ + P₂(cos γ)·h₂. The other terms are scaled to one at their strongest.
        """
        by_site, count = cloud.reshape(-1, 3), len(self.places)
        moments = np.array([by_site[:-1].sum(axis=0), by_site[-1]])
        shares = (moments.T @ moments.conj()).real / np.sum(np.abs(moments) ** 2)
        (xx, xy, _), (_, yy, _), (_, _, zz) = shares
        first = np.tensordot([1, (3 * zz - 1) / 2, (xx - yy) / 4, xy / 2], self.couplings[:4], 1)
        sizes = np.abs(self.couplings[:, :count, :count]).max(axis=(1, 2))
        others = self.couplings[is_there := sizes > _ROUNDING] / sizes[is_there, None, None]
        return self._replace(couplings=np.array([first, *others]))

    def admittance(self, network: Complex) -> Complex:
        """The matrix that turns voltages at both layers into their currents."""
        mutual, (rho, beta) = np.tensordot(network[:-2], self.couplings, 1), network[-2:]
        own, mixing = (
            np.kron(m, np.eye(len(self.places)))
            for m in ([[1, 0], [-rho, 1]], [[1, rho], [0, beta]])
        )
        return np.linalg.inv(own + mixing @ mutual)

    def by_network(self, network: Complex, currents: Complex) -> Complex:
        """The voltages at both layers that stand for a change of each number of the network."""
        (rho, beta), each = network[-2:], (self.couplings @ currents).T
        (front, behind), own = np.split(each, 2), np.split(currents, 2)[0]
        arriving = behind @ network[:-2]
        return -np.vstack(
            [
                np.column_stack([front + rho * behind, arriving, 0 * own]),
                np.column_stack([beta * behind, -own, arriving]),
            ]
        )


def _fields(places_m: Real, axes: Real, kind: str, rows: Scan) -> Complex:
    """The readings of a dipole along each axis at each place."""
    # An electric moment lies along the first tangent, and a magnetic one along the second.
    firsts = np.roll(axes, int(kind == "magnetic"), axis=0)
    tangents = np.tile(
        np.stack([firsts, np.roll(firsts, -1, axis=0)], axis=1), (len(places_m), 1, 1)
    )
    dipoles = Dipoles(np.repeat(places_m, 3, axis=0), tangents, kind, per_site=1)
    return RadiationOperator(dipoles, rows).matrix()


def _couplings(places: Real, turns_rad: Real, depth: float) -> Complex:
    """The outgoing waves hₗ(kr)·Pₗᵐ(cos θ)·cos mψ and sin mψ from each cloud to each other.

    By the translation theorem, the mutual impedance of like elements is a sum of such waves, and
    reciprocity leaves the even l and m.
    """
    offsets = (places[:, None] - places) @ [1, 1j]
    is_other = np.abs(offsets) > 0
    heights = np.array([0, depth])[:, None, None]
    distances = np.hypot(np.where(is_other, np.abs(offsets), 1), heights)
    angles = (
        np.angle(offsets) - np.angle(np.exp(2j * turns_rad[:, None]) + np.exp(2j * turns_rad)) / 2
    )
    alike = is_other * np.cos(turns_rad[:, None] - turns_rad)
    terms = []
    for degree in _COUPLING_DEGREES:
        radial = is_other * (spherical_jn(degree, distances) - 1j * spherical_yn(degree, distances))
        for order in range(0, degree + 1, 2):
            wave = alike * radial * lpmv(order, degree, heights / distances)
            terms += [wave * np.cos(order * angles), wave * np.sin(order * angles)][
                : 1 + (order > 0)
            ]
    return np.array([np.block([[within, across], [across, within]]) for within, across in terms])
