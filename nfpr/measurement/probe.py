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
    """One element of a probe.

    In the probe's frame, z points away from the antenna, and x and y are as seen from behind.

    Attributes:
        offset_m: Its position in that frame.
        polarisation_deg: The angle of its polarisation, from x towards y.
        response: How it receives. None: it reads p·E at its position.
        calibration: The factor by which its channel multiplies the reading: one number, or one for
            each frequency in hertz.
        name: What a scan's ``channels`` call it, besides its number.

    Example:
        >>> pair = (nfpr.Element(name="H"), nfpr.Element(polarisation_deg=90, name="V"))
        >>> nfpr.Probe(pair).channels
        ['H', 'V']
    """

    offset_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    polarisation_deg: float = 0.0
    response: Response | None = None
    calibration: complex | Mapping[float, complex] = 1.0
    name: str | None = None

    def factor(self, frequency_hz: float) -> complex:
        """Look up the channel's calibration. It is not interpolated, as cable phases wrap fast.

        Args:
            frequency_hz: The frequency in hertz.

        Returns:
            The complex factor by which the channel multiplies the reading.

        Raises:
            InputError: The calibration lacks that frequency, or is zero or not finite.
        """
        factor = self.calibration
        if isinstance(factor, Mapping):
            listed = sorted(factor)
            factor = factor[listed[find_frequency(np.array(listed), frequency_hz, "a calibration")]]
        if not 0 < abs(factor) < np.inf:
            raise InputError(f"a channel's calibration must be finite and not zero, not {factor}")
        return complex(factor)


@dataclass(frozen=True)
class Probe:
    """A probe of one element, or a rigid array of C elements.

    Attributes:
        elements: The elements as designed. A scan's rows state these nominal positions.
        calibrations: How the real probe differs, for each frequency in hertz. The elements' own
            factors apply after the mixing.

    Example:
        >>> [element.offset_m for element in nfpr.Probe.diagonal(0.03).elements]
        [(0.03, 0.0, 0.0), (0.0, 0.03, 0.0)]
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
        """Look up the whole calibration at one frequency.

        Args:
            frequency_hz: The frequency in hertz.

        Returns:
            The calibration, with the elements' own factors included in its mixing matrix.

        Raises:
            InputError: The probe is calibrated, but not at that frequency.
        """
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
        """Drop the calibration.

        Returns:
            The probe as designed, with equal channels.
        """
        return Probe(tuple(replace(element, calibration=1.0) for element in self.elements))

    @classmethod
    def single(cls) -> Self:
        """Make a probe of one element. Without a phase reference it gives magnitudes only.

        Returns:
            The probe, polarised along x.
        """
        return cls._from_offsets([(0, 0)], 0.0)

    @classmethod
    def diagonal(cls, spacing_m: float) -> Self:
        """Make a probe of the two outer elements of the L-shaped one.

        Args:
            spacing_m: The offset of one element along x, and of the other along y.

        Returns:
            The probe, polarised along x.
        """
        return cls._from_offsets([(1, 0), (0, 1)], spacing_m)

    @classmethod
    def l_shaped(cls, spacing_m: float) -> Self:
        """Make a probe of three elements in an L.

        Args:
            spacing_m: The distance from the corner element to the others, along x and along y.

        Returns:
            The probe, polarised along x.
        """
        return cls._from_offsets([(0, 0), (1, 0), (0, 1)], spacing_m)

    @classmethod
    def square(cls, spacing_m: float) -> Self:
        """Make a probe of four elements on a square, with alternating polarisations.

        It measures the phase between the two polarisations, which a planar scan otherwise lacks.

        Args:
            spacing_m: The side of the square.

        Returns:
            The probe, centred on its origin.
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
        """List the rows that this probe measures on a hull.

        Args:
            hull: The stops.
            frequency_hz: The frequency in hertz.
            rolls_deg: The angles, from x towards y, that the whole probe is rolled to at each stop.

        Returns:
            A scan with readings of zero, and with one group for each stop and roll.

        Example:
            >>> hull = nfpr.Hull.uniform_sphere(0.12, 70)
            >>> len(nfpr.Probe.l_shaped(0.03).scan(hull, 10e9))  # 70 stops, 2 rolls, 3 elements
            420
        """
        stops = np.repeat(np.arange(len(hull)), len(rolls_deg))
        rolled = hull.select(stops).rolled(np.resize(rolls_deg, len(stops)))
        return self.rows(rolled, np.full(len(stops), frequency_hz))

    def rows(self, acquisitions: Hull, frequencies_hz: Real) -> Scan:
        """List the rows of acquisitions that each have their own roll and frequency.

        Args:
            acquisitions: The probe's position and orientation for each.
            frequencies_hz: The frequency of each, shape (acquisitions,).

        Returns:
            A scan with readings of zero, and with one group for each acquisition.
        """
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
