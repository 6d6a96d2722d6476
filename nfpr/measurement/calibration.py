"""How a real probe differs from its drawing, at one frequency."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.errors import InputError

# Undoing a mixing matrix amplifies noise by up to its condition number.
_WORST_CONDITION = 1e6


@dataclass(frozen=True, eq=False)
class ProbeCalibration:
    """The channel gains, the coupling and the true positions of a probe's C elements.

    Each uncertainty is a standard deviation, in the shape of its quantity. None stands for zeros.

    Attributes:
        mixing: C × C. Channel i reads Σⱼ mixing[i, j] × what element j would read if it were alone.
            The diagonal holds the cables, and the rest coupling and leakage.
        shifts_m: C × 3. How far each element is from its stated place, in the probe's frame.
        turns_deg: How far each polarisation is turned from its stated angle, from x towards y.
        mixing_uncertainty: That of ``mixing``, with the shifts and turns taken as exact.
        shift_uncertainty_m: That of ``shifts_m``.
        turn_uncertainty_deg: That of ``turns_deg``.

    Example:
        >>> nfpr.ProbeCalibration(mixing=[[1, 0.05], [0.05, 1j]]).couples
        True
    """

    mixing: Complex
    shifts_m: Real = None  # type: ignore[assignment]
    turns_deg: Real = None  # type: ignore[assignment]
    mixing_uncertainty: Real = None  # type: ignore[assignment]
    shift_uncertainty_m: Real = None  # type: ignore[assignment]
    turn_uncertainty_deg: Real = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        size = len(self.mixing)
        for name, shape in {
            "mixing": (size, size),
            "shifts_m": (size, 3),
            "turns_deg": (size,),
            "mixing_uncertainty": (size, size),
            "shift_uncertainty_m": (size, 3),
            "turn_uncertainty_deg": (size,),
        }.items():
            given = np.zeros(shape) if getattr(self, name) is None else getattr(self, name)
            try:
                array = np.array(given, dtype=complex if name == "mixing" else float)
            except (TypeError, ValueError):
                array = np.zeros(0)
            if array.shape != shape or not np.isfinite(array).all():
                wanted = " × ".join(map(str, shape))
                raise InputError(f"a calibration's {name} needs {wanted} finite numbers")
            object.__setattr__(self, name, array)
        peaks = np.abs(self.mixing).max(axis=1, keepdims=True, initial=0)
        if not (size and peaks.all() and np.linalg.cond(self.mixing / peaks) < _WORST_CONDITION):
            raise InputError(
                "the mixing matrix is singular, so the elements' signals cannot be recovered from "
                "the channels. Check it for a row of zeros, or for two equal rows."
            )

    @classmethod
    def ideal(cls, size: int) -> Self:
        """Make the calibration of a perfect probe.

        Args:
            size: The number of elements.

        Returns:
            Equal channels that do not couple, with every element in its stated place.
        """
        return cls(np.eye(size))

    @property
    def couples(self) -> bool:
        """Whether a channel reads another's element."""
        return bool(np.count_nonzero(self.mixing) > np.count_nonzero(self.mixing.diagonal()))

    @property
    def moves(self) -> bool:
        """Whether an element is shifted or turned."""
        return bool(self.shifts_m.any() or self.turns_deg.any())


def interpolate_calibration(
    known: Mapping[float, ProbeCalibration], sweep_hz: Real
) -> list[ProbeCalibration]:
    """The calibration at each frequency of a sweep, from those at a few rising ones.

    Each channel has the delay that best lines up its known phases, among those that the sweep's
    step resolves. The rest of the mixing is interpolated, and the elements' places are averaged.
    """
    known_hz, mixings = np.array([*known]), np.array([each.mixing for each in known.values()])
    delays_s = np.zeros(len(mixings[0]))
    if len(known) > 1:
        count = 8 * round(np.ptp(sweep_hz) / np.median(np.diff(sweep_hz)))
        tried_s = np.array(sorted(range(-count, count + 1), key=abs)) / (16 * np.ptp(sweep_hz))
        turns = np.exp(2j * np.pi * np.outer(tried_s, known_hz))
        cables = np.exp(1j * np.angle(mixings.diagonal(axis1=1, axis2=2)))
        delays_s = tried_s[np.abs(turns @ cables).round(6).argmax(axis=0)]
    smooth = mixings * np.exp(2j * np.pi * np.outer(known_hz, delays_s))[..., None]
    weights = np.array([np.interp(sweep_hz, known_hz, line) for line in np.eye(len(known))])
    delayed = np.exp(-2j * np.pi * np.outer(sweep_hz, delays_s))[..., None]
    shifts_m = np.mean([each.shifts_m for each in known.values()], axis=0)
    turns_deg = np.mean([each.turns_deg for each in known.values()], axis=0)
    mixings = delayed * np.einsum("kf,kij->fij", weights, smooth)
    return [ProbeCalibration(mixing, shifts_m, turns_deg) for mixing in mixings]
