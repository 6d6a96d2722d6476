"""Probe arrays: elements whose readings at one stop are coherent with each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from nfpr.errors import InputError
from nfpr.measurement.hull import Hull
from nfpr.measurement.scan import Scan


@dataclass(frozen=True, kw_only=True)
class Element:
    """One element, in the probe's frame: z points at the antenna.

    Attributes:
        offset_m: Its position.
        polarisation_deg: The angle of its polarisation, from x towards y.
    """

    offset_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    polarisation_deg: float = 0.0


@dataclass(frozen=True)
class Probe:
    """A rigid array of C elements."""

    elements: tuple[Element, ...]

    def __post_init__(self) -> None:
        if not self.elements:
            raise InputError("a probe needs at least one element")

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
    def _from_offsets(cls, steps: list[tuple[int, int]], spacing_m: float) -> Self:
        return cls(tuple(Element(offset_m=(x * spacing_m, y * spacing_m, 0.0)) for x, y in steps))

    def scan(self, hull: Hull, frequency_hz: float, rolls_deg: Sequence[float] = (0, 90)) -> Scan:
        """The rows that this probe takes on a hull, with readings of zero.

        At each stop the whole probe turns about its z axis to each of ``rolls_deg``. Every
        such acquisition is one group.
        """
        rolls = np.radians(rolls_deg)[:, None]
        z_axes = hull.pointings[:, None]
        unrolled = hull.references[:, None]
        x_axes = np.cos(rolls) * unrolled + np.sin(rolls) * np.cross(z_axes, unrolled)
        frames = np.stack(np.broadcast_arrays(x_axes, np.cross(z_axes, x_axes), z_axes), axis=-2)
        angles = np.radians([element.polarisation_deg for element in self.elements])
        polarisations = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)
        offsets = np.array([element.offset_m for element in self.elements])
        groups = np.repeat(np.arange(len(hull) * len(rolls)), len(self.elements))
        return Scan(
            frequencies_hz=np.full(len(groups), frequency_hz),
            positions_m=(hull.positions_m[:, None, None] + offsets @ frames).reshape(-1, 3),
            polarisations=(polarisations @ frames).reshape(-1, 3),
            readings=np.zeros(len(groups)),
            groups=groups,
        )
