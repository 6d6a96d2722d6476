"""Probe arrays: elements whose readings at one stop are coherent with each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.measurement.hull import Hull
from nfpr.measurement.response import Response
from nfpr.measurement.scan import Scan, find_frequency


@dataclass(frozen=True, kw_only=True)
class Element:
    """One element, in the probe's frame: x and y as seen from behind, z away from the antenna.

    Attributes:
        offset_m: Its position.
        polarisation_deg: The angle of its polarisation, from x towards y.
        response: How it receives. None: it reads p·E at its position.
        calibration: The factor by which its channel multiplies the reading: one number, or one
            for each frequency in hertz.
        name: What a scan's ``channels`` call it, besides its number.
    """

    offset_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    polarisation_deg: float = 0.0
    response: Response | None = None
    calibration: complex | Mapping[float, complex] = 1.0
    name: str | None = None

    def factor(self, frequency_hz: float) -> complex:
        """The calibration at a frequency. It is not interpolated: cable phases wrap too fast."""
        factor = self.calibration
        if isinstance(factor, Mapping):
            listed = sorted(factor)
            factor = factor[listed[find_frequency(np.array(listed), frequency_hz, "a calibration")]]
        if not 0 < abs(factor) < np.inf:
            raise InputError(f"a channel's calibration must be finite and not zero, not {factor}")
        return complex(factor)


@dataclass(frozen=True)
class Probe:
    """A rigid array of C elements.

    Attributes:
        elements: As drawn. A scan's rows state these places.
        calibrations: How the real probe differs, for each frequency in hertz. The elements' own
            factors apply after the mixing.
    """

    elements: tuple[Element, ...]
    calibrations: Mapping[float, ProbeCalibration] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not self.elements:
            raise InputError("a probe needs at least one element")
        if len(set(self.channels)) < len(self.elements):
            raise InputError(
                f"the probe's elements need distinct names: {', '.join(self.channels)}"
            )
        for found in self.calibrations.values():
            if len(found.mixing) != len(self.elements):
                raise InputError(
                    f"the calibration is of {len(found.mixing)} elements, and the probe has "
                    f"{len(self.elements)}"
                )

    @property
    def channels(self) -> list[str]:
        """The name of each element, or else its number from 1."""
        return [element.name or str(n) for n, element in enumerate(self.elements, start=1)]

    def calibration_at(self, frequency_hz: float) -> ProbeCalibration:
        """All that is known at a frequency, with the elements' own factors in the mixing."""
        found = ProbeCalibration.ideal(len(self.elements))
        if listed := sorted(self.calibrations):
            index = find_frequency(np.array(listed), frequency_hz, "the probe's calibration")
            found = self.calibrations[listed[index]]
        factors = np.array([[element.factor(frequency_hz)] for element in self.elements])
        return replace(
            found,
            mixing=factors * found.mixing,
            mixing_uncertainty=np.abs(factors) * found.mixing_uncertainty,
        )

    def uncalibrated(self) -> "Probe":
        """The probe as drawn, with equal channels."""
        return Probe(tuple(replace(element, calibration=1.0) for element in self.elements))

    @classmethod
    def single(cls) -> Self:
        """One element. Without a phase reference it gives magnitudes only."""
        return cls._from_offsets([(0, 0)], 0.0)

    @classmethod
    def diagonal(cls, spacing_m: float) -> Self:
        """The two outer elements of the L-shaped probe (C = 2)."""
        return cls._from_offsets([(1, 0), (0, 1)], spacing_m)

    @classmethod
    def l_shaped(cls, spacing_m: float) -> Self:
        """A corner element and one ``spacing_m`` along each of x and y (C = 3)."""
        return cls._from_offsets([(0, 0), (1, 0), (0, 1)], spacing_m)

    @classmethod
    def square(cls, spacing_m: float) -> Self:
        """Four elements on a square, with the polarisations alternating around it (C = 4).

        On a plane, little else ties the phase of one polarisation to that of the other.
        """
        corners = spacing_m / 2 * np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)])
        return cls(
            tuple(
                Element(offset_m=tuple(corner), polarisation_deg=90.0 * (number % 2))
                for number, corner in enumerate(corners.tolist())
            )
        )

    @classmethod
    def _from_offsets(cls, steps: list[tuple[int, int]], spacing_m: float) -> Self:
        return cls(tuple(Element(offset_m=(x * spacing_m, y * spacing_m, 0.0)) for x, y in steps))

    def scan(self, hull: Hull, frequency_hz: float, rolls_deg: Sequence[float] = (0, 90)) -> Scan:
        """The rows that this probe takes on a hull, with readings of zero.

        At each stop the whole probe turns, from x towards y, to each of ``rolls_deg``. Every
        such acquisition is one group.

        Example:
            >>> hull = nfpr.Hull.uniform_sphere(0.12, 70)
            >>> len(nfpr.Probe.l_shaped(0.03).scan(hull, 10e9))  # 70 stops, 2 rolls, 3 elements
            420
        """
        stops = np.repeat(np.arange(len(hull)), len(rolls_deg))
        rolled = hull.select(stops).rolled(np.resize(rolls_deg, len(stops)))
        return self.rows(rolled, np.full(len(stops), frequency_hz))

    def rows(self, acquisitions: Hull, frequencies_hz: Real) -> Scan:
        """One group of rows for each acquisition and its frequency, with readings of zero."""
        x_axes, z_axes, size = acquisitions.references, -acquisitions.pointings, len(self.elements)
        frames = np.stack([x_axes, np.cross(z_axes, x_axes), z_axes], axis=1)
        angles = np.radians([element.polarisation_deg for element in self.elements])
        polarisations = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)
        offsets = np.array([element.offset_m for element in self.elements])
        return Scan(
            frequencies_hz=np.repeat(frequencies_hz, size),
            positions_m=(acquisitions.positions_m[:, None] + offsets @ frames).reshape(-1, 3),
            polarisations=(polarisations @ frames).reshape(-1, 3),
            readings=np.zeros(size * len(frames)),
            groups=np.repeat(np.arange(len(frames)), size),
            pointings=np.repeat(acquisitions.pointings, size, axis=0),
            channels=np.tile(self.channels, len(frames)),
            acquisitions=np.repeat(np.arange(len(frames)), size),
        )
