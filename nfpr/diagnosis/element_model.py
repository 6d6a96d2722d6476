"""An array as copies of one small cloud of dipoles, which couple to each other."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import spherical_jn, spherical_yn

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
# The sources behind the element's place along x and y, which its neighbours also excite.
_PARASITIC = np.array([3, 4])
_COUPLING_DEGREES = (0, 2, 4)


class ElementModel(NamedTuple):
    """What is known of an array before its scan is fitted.

    Attributes:
        fields: What each row reads of each source of each element, shape (rows, elements, sources).
        families: The cloud has a coefficient for each source, then one for each parasitic source
            and coupling. Those with the same number share a prior variance.
        couplings: Shape (terms, elements, elements). The mutual impedances are a sum of these.
        places: k times the elements' places in their plane, from its middle.
    """

    fields: Complex
    families: Integer
    couplings: Complex
    places: Real

    @classmethod
    def of(cls, layout: Layout, frame: Real, rows: Scan, depth: float) -> Self:
        """The model at the rows of one frequency, for elements that face along ``frame[2]``.

        The cloud has sources at the element's place, beside it, and ``depth`` wavelengths behind.
        """
        frequency_hz, count = float(rows.frequencies_hz[0]), len(layout.names)
        length_m = wavelength_m(frequency_hz)
        sides_m = _WIDTH * min(layout.spacing_m, length_m) * np.kron(np.eye(3)[:2], [[1], [-1]])
        sites_m = np.vstack([[0, 0, 0], [0, 0, -depth * length_m], sides_m])
        # Opposite sides are one family, so that the cloud keeps to the element's place.
        site_families = np.array([0, 1, 2, 2, 3, 3])
        families = np.r_[(3 * site_families[:, None] + np.arange(3)).ravel(), -1, -2, -3]
        require_memory(
            20.0 * len(rows) * count * len(families), f"{count} elements", "Check the layout."
        )
        fields = np.empty((len(rows), count, len(families)), dtype=complex)
        for number, turn in enumerate(layout.turns_rad):
            axes = turned(np.eye(3), turn) @ frame
            places_m = layout.positions_m[number] + sites_m @ axes
            fields[:, number, :-3] = _fields(places_m, axes, "electric", rows)
            fields[:, number, -3:] = _fields(places_m[:1], axes, "magnetic", rows)
        offsets = wavenumber(frequency_hz) * (layout.positions_m - layout.positions_m.mean(axis=0))
        places = offsets @ frame[:2].T
        couplings = _couplings(places, layout.turns_rad)
        families = np.r_[families, np.repeat(len(families) + _PARASITIC, len(couplings))]
        return cls(fields, np.unique(families, return_inverse=True)[1], couplings, places)

    def admittance(self, coupling: Complex) -> Complex:
        """The matrix that turns drives into currents, for given coefficients of the couplings."""
        return np.linalg.inv(np.eye(len(self.places)) + np.tensordot(coupling, self.couplings, 1))

    def by_element(self, cloud: Complex) -> Complex:
        """What each row reads of a unit current at each element, with all that it induces."""
        own, induced = np.split(cloud, [self.fields.shape[2]])
        mixings = np.tensordot(induced.reshape(len(_PARASITIC), -1), self.couplings, 1)
        behind = np.tensordot(self.fields[:, :, _PARASITIC], mixings, ([2, 1], [0, 1]))
        return self.fields @ own + behind

    def by_coefficient(self, currents: Complex) -> Complex:
        """What each row reads of each coefficient of the cloud, for given currents."""
        behind = (self.couplings @ currents) @ self.fields[:, :, _PARASITIC]
        return np.hstack([currents @ self.fields, behind.swapaxes(1, 2).reshape(len(behind), -1)])


def _fields(places_m: Real, axes: Real, kind: str, rows: Scan) -> Complex:
    """The readings of a dipole along each axis at each place."""
    tangents = np.tile(np.stack([axes, np.roll(axes, -1, axis=0)], axis=1), (len(places_m), 1, 1))
    dipoles = Dipoles(np.repeat(places_m, 3, axis=0), tangents, kind, per_site=1)
    return RadiationOperator(dipoles, rows).matrix()


def _couplings(places: Real, turns_rad: Real) -> Complex:
    """The outgoing waves hₗ(kr)·cos mψ and hₗ(kr)·sin mψ from each element to each other.

    By the translation theorem, the mutual impedance of like elements is a sum of such waves, and
    reciprocity leaves the even l and m. Each is scaled to one at its strongest.
    """
    offsets = (places[:, None] - places) @ [1, 1j]
    is_other = np.abs(offsets) > 0
    distances = np.where(is_other, np.abs(offsets), 1)
    angles = (
        np.angle(offsets) - np.angle(np.exp(2j * turns_rad[:, None]) + np.exp(2j * turns_rad)) / 2
    )
    alike = is_other * np.cos(turns_rad[:, None] - turns_rad)
    terms = []
    for degree in _COUPLING_DEGREES:
        wave = is_other * (spherical_jn(degree, distances) - 1j * spherical_yn(degree, distances))
        wave *= alike / np.abs(wave).max()
        terms.append(wave)
        for order in range(2, degree + 1, 2):
            terms += [wave * np.cos(order * angles), wave * np.sin(order * angles)]
    return np.array(terms)
