"""Where an array's elements are, and how they are meant to be driven."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from nfpr.arrays import Complex, Real, finite_array
from nfpr.directions import frame_about
from nfpr.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """The elements of an array. They are alike, and all face the same way.

    Attributes:
        names: One for each element.
        positions_m: Their centres in the scan's frame, shape (elements, 3).
        amplitudes: The intended amplitudes, linear. None: all are equal.
        phases_deg: The intended phases. None: those that steer the beam to the state's commanded
            direction or, without one, to the measured peak.
        turns_deg: How far each element is turned about the direction that it faces.
        name: Where the layout came from, for messages.

    Example:
        >>> nfpr.Layout(names=("a", "b"), positions_m=[(-0.01, 0, 0), (0.01, 0, 0)]).spacing_m
        0.02
    """

    names: tuple[str, ...]
    positions_m: Real
    amplitudes: Real | None = None
    phases_deg: Real | None = None
    turns_deg: Real | None = None
    name: str = "the layout"

    def __post_init__(self) -> None:
        count = len(self.names)
        if count < 2 or len(set(self.names)) < count:
            raise InputError(f"{self.name}: it needs two or more elements, each with its own name")
        for key in ("positions_m", "amplitudes", "phases_deg", "turns_deg"):
            if getattr(self, key) is None:
                continue
            array = np.asarray(getattr(self, key), dtype=float)
            shape = (count, 3) if key == "positions_m" else (count,)
            if array.shape != shape or not np.isfinite(array).all():
                raise InputError(f"{self.name}: {key} needs finite numbers of the shape {shape}")
            object.__setattr__(self, key, array)
        if self.amplitudes is not None and self.amplitudes.min() <= 0:
            raise InputError(
                f"{self.name}: amplitudes must be positive. Leave out elements that are not driven."
            )
        if pairs := KDTree(self.positions_m).query_pairs(1e-9):
            first, second = (self.names[number] for number in min(pairs))
            raise InputError(
                f"{self.name}: the elements {first} and {second} have the same position"
            )

    def __repr__(self) -> str:
        return f"<Layout of {len(self.names)} elements>"

    @classmethod
    def grid(
        cls,
        counts: tuple[int, int],
        spacings_m: tuple[float, float],
        center_m: tuple[float, float, float] = (0.0, 0.0, 0.0),
        facing: tuple[float, float, float] = (0.0, 0.0, 1.0),
    ) -> Self:
        """Make a rectangular grid of elements.

        The element ``x2y3`` is in the second column and the third row, counted from −x and −y.

        Args:
            counts: The number of elements along x and along y.
            spacings_m: Their spacing along x and along y.
            center_m: The centre of the grid, in the scan's frame.
            facing: The direction that the array radiates into.

        Returns:
            The layout, with equal amplitudes.

        Raises:
            InputError: The counts or the spacings are not two numbers that give distinct elements.
        """
        sizes = finite_array(counts, (2,), "counts")
        if (sizes < 1).any() or (sizes % 1).any():
            raise InputError(f"counts must be two positive whole numbers, not {counts}")
        places = np.indices(sizes.astype(int).tolist()).reshape(2, -1).T
        offsets_m = (places - (sizes - 1) / 2) * finite_array(spacings_m, (2,), "spacings_m")
        return cls(
            names=tuple(f"x{column + 1}y{row + 1}" for column, row in places),
            positions_m=center_m + offsets_m @ frame_about(np.array(facing))[:2],
        )

    @property
    def spacing_m(self) -> float:
        """The usual distance to an element's nearest neighbour."""
        return float(np.median(KDTree(self.positions_m).query(self.positions_m, 2)[0][:, 1]))

    @property
    def turns_rad(self) -> Real:
        """The turn of each element."""
        return np.radians(np.zeros(len(self.names)) if self.turns_deg is None else self.turns_deg)

    @property
    def weights(self) -> Complex:
        """The intended weights as far as they are given, with a largest amplitude of one."""
        ones = np.ones(len(self.names))
        amplitudes = ones if self.amplitudes is None else self.amplitudes / self.amplitudes.max()
        return amplitudes * np.exp(
            1j * np.radians(0 if self.phases_deg is None else self.phases_deg)
        )

    def frame(self, towards: Real) -> Real:
        """Find the axes of the array's plane.

        Args:
            towards: A direction on the side that the array radiates into, shape (3,).

        Returns:
            The unit vectors x and y in that plane and its normal, as rows of shape (3, 3).
        """
        offsets_m = self.positions_m - self.positions_m.mean(axis=0)
        sizes, axes = np.linalg.eigh(offsets_m.T @ offsets_m)
        # A row of elements has no plane of its own, and faces as nearly that way as it can.
        across = axes[:, : 2 if sizes[1] < 1e-6 * sizes[2] else 1]
        normal = across @ (across.T @ towards)
        normal = across[:, 0] if np.linalg.norm(normal) < 1e-6 else normal
        return frame_about(normal.round(9))
