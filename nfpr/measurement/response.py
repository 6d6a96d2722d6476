"""How a real probe element receives: as a weighted sum of fields at a few points."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import roots_jacobi, roots_legendre

from nfpr.arrays import Complex, Real
from nfpr.constants import SPEED_OF_LIGHT_M_S, wavelength_m
from nfpr.errors import InputError
from nfpr.units import LENGTH_UNITS, format_frequency

_LONGEST_WIRE = 0.8
# Inner width and height in inches, by EIA WR number.
_WR_INCHES = {
    2300: (23.0, 11.5),
    2100: (21.0, 10.5),
    1800: (18.0, 9.0),
    1500: (15.0, 7.5),
    1150: (11.5, 5.75),
    975: (9.75, 4.875),
    770: (7.7, 3.85),
    650: (6.5, 3.25),
    510: (5.1, 2.55),
    430: (4.3, 2.15),
    340: (3.4, 1.7),
    284: (2.84, 1.34),
    229: (2.29, 1.145),
    187: (1.872, 0.872),
    159: (1.59, 0.795),
    137: (1.372, 0.622),
    112: (1.122, 0.497),
    102: (1.02, 0.51),
    90: (0.9, 0.4),
    75: (0.75, 0.375),
    62: (0.622, 0.311),
    51: (0.51, 0.255),
    42: (0.42, 0.17),
    34: (0.34, 0.17),
    28: (0.28, 0.14),
    22: (0.224, 0.112),
    19: (0.188, 0.094),
    15: (0.148, 0.074),
    12: (0.122, 0.061),
    10: (0.1, 0.05),
    8: (0.08, 0.04),
    6: (0.065, 0.0325),
    5: (0.051, 0.0255),
    4: (0.043, 0.0215),
    3: (0.034, 0.017),
}


class Response(ABC):
    """How a probe element receives, for probe correction. This is the base of all responses.

    In the element's own frame, x is its polarisation and z points at the antenna.

    Example:
        >>> isinstance(nfpr.WaveguideResponse.named("WR90"), nfpr.Response)
        True
    """

    @abstractmethod
    def dipoles(self, frequency_hz: float) -> "DipoleResponse":
        """Model the element as a set of Hertzian dipoles.

        Args:
            frequency_hz: The frequency in hertz.

        Returns:
            The dipoles that receive as the element does.

        Raises:
            InputError: The element's model does not hold at that frequency.
        """


@dataclass(frozen=True, eq=False)
class DipoleResponse(Response):
    """An element made of Hertzian dipoles. It reads Σ electric·E + magnetic·ηH over its points.

    Attributes:
        offsets_m: The points, in the element's frame, shape (points, 3).
        electric: The complex weights of E, shape (points, 3).
        magnetic: The complex weights of ηH, shape (points, 3).

    Example:
        >>> huygens = nfpr.DipoleResponse([(0, 0, 0)], [(0.5, 0, 0)], [(0, -0.5, 0)])
    """

    offsets_m: Real
    electric: Complex
    magnetic: Complex

    def __post_init__(self) -> None:
        for name, dtype in (("offsets_m", float), ("electric", complex), ("magnetic", complex)):
            array = np.asarray(getattr(self, name), dtype=dtype)
            if array.shape != (len(self.offsets_m), 3) or not np.isfinite(array).all():
                raise InputError(f"a response's {name} needs three finite numbers for each point")
            object.__setattr__(self, name, array)
        if not (self.electric.any() or self.magnetic.any()):
            raise InputError("every weight of the response is zero")

    def __repr__(self) -> str:
        return f"<DipoleResponse of {len(self.offsets_m)} points>"

    def dipoles(self, frequency_hz: float) -> "DipoleResponse":
        return self


@dataclass(frozen=True)
class WireResponse(Response):
    """A thin, centre-fed wire dipole along the polarisation, with a sinusoidal current.

    The element reads E of a plane wave that arrives broadside.

    Attributes:
        length_m: The length from tip to tip.

    Example:
        >>> element = nfpr.Element(response=nfpr.WireResponse(length_m=0.015))
    """

    length_m: float

    def __post_init__(self) -> None:
        if not 0 < self.length_m < np.inf:
            raise InputError("a wire needs a positive length")

    def dipoles(self, frequency_hz: float) -> DipoleResponse:
        wavelengths = self.length_m / wavelength_m(frequency_hz)
        if wavelengths > _LONGEST_WIRE:
            raise InputError(
                f"a wire {1e3 * self.length_m:.4g} mm long is {wavelengths:.3g} wavelengths at "
                f"{format_frequency(frequency_hz)}. Its current is sinusoidal only up to "
                f"{_LONGEST_WIRE}: give its pattern instead."
            )
        # Gauss's rule for the current as the weight: three points have its moments up to the fifth.
        along, shares = roots_legendre(16)
        along = (along + 1) / 2
        shares *= np.sin(np.pi * wavelengths * (1 - along))
        second, fourth = (shares @ along**power / shares.sum() for power in (2, 4))
        outer = second**2 / fourth / 2
        places_m = np.sqrt(fourth / second) * self.length_m / 2 * np.array([-1, 0, 1])
        return DipoleResponse(
            np.outer(places_m, [1, 0, 0]),
            np.outer([outer, 1 - 2 * outer, outer], [1, 0, 0]),
            np.zeros((3, 3)),
        )


@dataclass(frozen=True)
class WaveguideResponse(Response):
    """An open-ended rectangular waveguide, with its aperture at the element's position.

    The aperture carries the TE10 mode alone, without reflection or currents on the outer wall. The
    element reads E of a plane wave that arrives head-on.

    Attributes:
        width_m: The inner length of the broad wall.
        height_m: The inner length of the narrow wall, which lies along the polarisation.

    Example:
        >>> element = nfpr.Element(response=nfpr.WaveguideResponse(0.02286, 0.01016))
    """

    width_m: float
    height_m: float

    def __post_init__(self) -> None:
        if not 0 < self.height_m <= self.width_m < np.inf:
            raise InputError("a waveguide needs a positive height, and a width no smaller than it")

    @classmethod
    def named(cls, name: str) -> Self:
        """Look up a standard waveguide.

        Args:
            name: Its EIA designation, such as ``WR90``.

        Returns:
            The response of its open end.

        Raises:
            InputError: The designation is unknown.
        """
        match = re.fullmatch(r"wr[- ]?(\d+)", name.strip().lower())
        if match is None or int(match[1]) not in _WR_INCHES:
            known = ", ".join(f"WR{number}" for number in _WR_INCHES)
            raise InputError(f"unknown waveguide {name!r}: give its size, or one of {known}")
        return cls(*(inches * LENGTH_UNITS["in"] for inches in _WR_INCHES[int(match[1])]))

    def dipoles(self, frequency_hz: float) -> DipoleResponse:
        cut_off_hz = SPEED_OF_LIGHT_M_S / (2 * self.width_m)
        if not cut_off_hz < frequency_hz < 3 * cut_off_hz:
            raise InputError(
                f"a waveguide {1e3 * self.width_m:.4g} mm wide is outside its TE10 band at "
                f"{format_frequency(frequency_hz)}: its cut-off is {cut_off_hz / 1e9:.4g} GHz"
            )
        wavelength = wavelength_m(frequency_hz)
        x, x_weights = roots_legendre(2 + round(3 * self.height_m / wavelength))
        y, y_weights = roots_jacobi(2 + round(2.5 * self.width_m / wavelength), 1, 1)
        weights = np.outer(x_weights, y_weights * np.cos(np.pi * y / 2) / (1 - y**2)).ravel()
        admittance = np.sqrt(1 - (cut_off_hz / frequency_hz) ** 2)
        weights /= weights.sum() * (1 + admittance)
        grid = np.meshgrid(x * self.height_m / 2, y * self.width_m / 2, [0.0], indexing="ij")
        return DipoleResponse(
            np.stack(grid, axis=-1).reshape(-1, 3),
            np.outer(weights, [admittance, 0, 0]),
            np.outer(weights, [0, -1, 0]),
        )
