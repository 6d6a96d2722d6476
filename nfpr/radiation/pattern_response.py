"""A probe element that is known by its far-field pattern."""

from dataclasses import dataclass, field

import numpy as np

from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.farfield.pattern import Pattern
from nfpr.measurement.response import DipoleResponse, Response
from nfpr.measurement.scan import find_frequency
from nfpr.radiation.pattern_fit import fit_antenna


@dataclass(frozen=True, eq=False)
class PatternResponse(Response):
    """An element given by its transmit pattern at each frequency.

    In the patterns the element looks along +z, its polarisation is x, and the origin is the
    position that the scan gives. It reads about E of a plane wave from its strongest direction.

    Attributes:
        patterns: One for each frequency.
        error_db: How closely the fitted dipoles follow the pattern.

    Example:
        >>> (table,) = nfpr.read_patterns("horn.sph")
        >>> element = nfpr.Element(response=nfpr.PatternResponse((table.radiating_pattern(),)))
    """

    patterns: tuple[Pattern, ...]
    error_db: float = -50.0
    _fits: dict[int, DipoleResponse] = field(default_factory=dict, init=False, repr=False)

    def dipoles(self, frequency_hz: float) -> DipoleResponse:
        sweep_hz = np.array([pattern.frequency_hz for pattern in self.patterns])
        index = find_frequency(sweep_hz, frequency_hz, "the probe's pattern")
        if index not in self._fits:
            self._fits[index] = self._fit(self.patterns[index])
        return self._fits[index]

    def _fit(self, pattern: Pattern) -> DipoleResponse:
        """By reciprocity, the element reads Σ J·E − M·H over the sources of its pattern."""
        antenna = fit_antenna(pattern, self.error_db)
        electric, magnetic = antenna.dipoles.moments(antenna.coefficients)
        peak_v = pattern.on_grid(2).magnitude.max() * np.exp(
            1j * np.angle(pattern.at(0, 0).e_theta)
        )
        moment = peak_v * 4j * np.pi / (wavenumber(pattern.frequency_hz) * IMPEDANCE_OHM)
        return DipoleResponse(
            antenna.dipoles.positions_m, electric / moment, -magnetic / IMPEDANCE_OHM / moment
        )
