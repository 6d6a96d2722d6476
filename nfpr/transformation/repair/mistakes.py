"""The usual mistakes in describing a range, each as the scan that it would have garbled."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np

from nfpr.arrays import Integer, Real
from nfpr.directions import spherical_basis, unit
from nfpr.measurement.channels import element_numbers
from nfpr.measurement.geometry import roll_axis
from nfpr.measurement.probe import Probe
from nfpr.measurement.probe_layout import MOST_COUPLED
from nfpr.measurement.scan import Scan, places_in

_MOST_EXCHANGED = 4
# Reversing an axis mirrors the antenna, which no fit can see, and these axes of the probe's frame.
_X, _Y, _BOTH = (-1, 1), (1, -1), (-1, -1)
# A mirror image of the axes, the roll and the probe together changes no reading, and reverses the
# hand. So a mistake in any of them is settled only by a look at all.
_LOOKS = (
    "move each axis and the roll by a positive step, and watch which way it goes",
    "look at the probe from behind at a roll of 0°, and compare it with the probe file",
)


class Mistake(NamedTuple):
    """What would have happened, how to put it right, and the scan as it would then be read.

    Attributes:
        checks: What shows on the range whether it happened.
    """

    what: str
    cure: str
    scan: Scan
    checks: tuple[str, ...]


def conjugated(scan: Scan) -> Mistake:
    """The other time convention."""
    return Mistake(
        "the phases have the other time convention",
        'Switch it: set readings.time_convention = "physics" or give --time-convention physics '
        "(or drop that, if it is set). Phase differences taken the wrong way round do the same",
        replace(scan, readings=scan.readings.conj()),
        ("put an adapter into one cable, whose phase falls under exp(+jωt)",),
    )


def usual_mistakes(scan: Scan, probe: Probe | None) -> Iterator[Mistake]:
    """Those of the set-up, for a one-frequency scan that is matched to its probe."""
    acquisitions = scan.acquisition_numbers
    if scan.group_numbers.max() < acquisitions.max() < len(scan) - 1:
        yield Mistake(
            "the phase does not hold from one acquisition to the next, as the key coherent says",
            'Set readings.coherent = "stop", or give each acquisition a group of its own',
            replace(scan, groups=acquisitions),
            ("read one stop twice, and compare the phases",),
        )
    yield from _exchanges(scan, probe)
    if probe is not None and (frames := _Frames.of(scan, probe)) is not None:
        yield from _of_the_positioner(frames)
        yield from _of_the_probe(frames)


def _exchanges(scan: Scan, probe: Probe | None) -> Iterator[Mistake]:
    acquisitions = scan.acquisition_numbers
    sizes = np.bincount(acquisitions)
    if np.ptp(sizes) or not 1 < sizes[0] <= _MOST_EXCHANGED:
        return
    labels = (places_in(acquisitions) + 1).astype(str) if scan.channels is None else scan.channels
    rows = np.lexsort((labels, acquisitions)).reshape(len(sizes), -1)
    factors = np.ones(len(scan), dtype=complex)
    if probe is not None:  # The scan has been divided by them.
        factors = np.array([e.factor(scan.frequencies_hz[0]) for e in probe.elements])
        factors = factors[element_numbers(scan, probe)]
    for first, second in combinations(rows.T, 2):
        readings = scan.readings * factors
        readings[first], readings[second] = readings[second], readings[first]
        yield Mistake(
            f"the cables of elements {labels[first[0]]} and {labels[second[0]]} are exchanged",
            "Exchange those two names in readings.traces",
            replace(scan, readings=readings / factors),
            ("cover one element at a time, and watch which trace falls",),
        )


@dataclass(frozen=True, eq=False)
class _Frames:
    """Each row as the positioner and the probe made it.

    Attributes:
        axes: Shape (rows, 3, 3): the probe's x, y and z before the roll.
        offsets_m, angles, rolls: The element's place and polarisation in the probe, and the roll.
    """

    scan: Scan
    origins_m: Real
    axes: Real
    offsets_m: Real
    angles: Real
    rolls: Real

    @classmethod
    def of(cls, scan: Scan, probe: Probe) -> Self | None:
        if (axis := roll_axis(scan)) is None or scan.pointings is None:
            return None
        assert scan.coordinates is not None
        numbers: Integer = element_numbers(scan, probe)
        offsets_m = np.array([element.offset_m for element in probe.elements])[numbers]
        angles = np.radians([element.polarisation_deg for element in probe.elements])[numbers]
        along, z = unit(scan.polarisations), -unit(scan.pointings)
        own = np.stack([along, np.cross(z, along), z], axis=1)
        origins_m = scan.positions_m - np.einsum("ri,rij->rj", offsets_m, _turned(own, -angles))
        # The campaign may have reversed the roll already. Undone the right way, all rolls agree.
        rolls = max(
            (sense * np.radians(scan.coordinates[axis]) for sense in (1, -1)),
            key=lambda r: np.linalg.norm(_turned(own, -angles - r)[:, 0].mean(axis=0)).round(6),
        )
        return cls(scan, origins_m, _turned(own, -angles - rolls), offsets_m, angles, rolls)

    @property
    def rows(self) -> Scan:
        rolled = _turned(self.axes, self.rolls)
        return replace(
            self.scan,
            positions_m=self.origins_m + np.einsum("ri,rij->rj", self.offsets_m, rolled),
            polarisations=_turned(rolled, self.angles)[:, 0],
            pointings=-self.axes[:, 2],
        )


def _turned(axes: Real, angles: Real) -> Real:
    x, y, z = axes.swapaxes(0, 1)
    cosines, sines = np.cos(angles)[:, None], np.sin(angles)[:, None]
    return np.stack([cosines * x + sines * y, cosines * y - sines * x, z], axis=1)


def _of_the_positioner(frames: _Frames) -> Iterator[Mistake]:
    records, roll = frames.scan.coordinates, str(roll_axis(frames.scan))
    assert records is not None
    names = {title.rsplit("_", 1)[0] for title in records.dtype.names or () if title != roll}
    distinct, name = np.unique(records[roll].round()), roll.removesuffix("_deg")
    for axis, signs in _mirrors(names, frames).items():
        mirrored = replace(frames, axes=frames.axes * np.array([*signs, 1])[:, None])
        yield _reversed(mirrored, axis)
        # With the roll reversed too, it is the mirror image of a mirrored probe.
        if frames.rolls.any() and signs != _BOTH:
            yield _reversed(replace(mirrored, rolls=-frames.rolls), axis, name)
    # A roll halfway between the two, which links their phases, stays where it is.
    ends = distinct[2 * distinct != distinct[0] + distinct[-1]]
    if frames.rolls.any():
        yield _reversed(replace(frames, rolls=-frames.rolls), name)
    if len(ends) == 2:
        yield Mistake(
            f"the rolls {ends[0]:g}° and {ends[1]:g}° are exchanged",
            f"Set hull.axes.{name} = {{ sense = -1, zero_deg = {ends.sum():g} }}",
            replace(frames, rolls=frames.rolls.min() + frames.rolls.max() - frames.rolls).rows,
            _LOOKS,
        )
    yield Mistake(
        "the probe is upside down",
        f"Set hull.axes.{name} = {{ zero_deg = 180 }}",
        replace(frames, rolls=frames.rolls + np.pi).rows,
        _LOOKS,
    )
    if frames.rolls.any():
        yield Mistake(
            "the probe did not roll",
            "Measure the other rolls again",
            replace(frames, rolls=0 * frames.rolls).rows,
            _LOOKS[:1],
        )
    if {"theta", "phi"} <= names and np.abs(records["theta_deg"]).max() <= 90 + 1e-6:
        angles = np.radians([90 - records["theta_deg"], records["phi_deg"]])
        radial, theta_hat, phi_hat = spherical_basis(*angles)
        origins_m = np.linalg.norm(frames.origins_m, axis=1, keepdims=True) * radial
        axes = np.stack([theta_hat, phi_hat, radial], axis=1)
        yield Mistake(
            "the column of θ holds the elevation, 90° − θ",
            "Set hull.axes.theta = { sense = -1, zero_deg = 90 }",
            replace(frames, origins_m=origins_m, axes=axes).rows,
            _LOOKS,
        )


def _mirrors(names: set[str], frames: _Frames) -> dict[str, tuple[int, int]]:
    """What reversing each axis of the positioner does to the probe's frame."""
    if "nx" in names:
        return {}
    if "x" in names:
        return {"x": _X, "y": _Y}
    around = next((name for name in ("phi", "roll") if name in names), "azimuth")
    if "z" in names:
        return {around: _Y, "z": _X}
    if "elevation" not in names:
        return {around: _Y, "theta" if "theta" in names else "azimuth": _BOTH}
    if np.abs(frames.axes[:, 1, 2]).max() < 1e-6:  # The azimuth turns about z.
        return {around: _Y, "elevation": _X}
    return {"azimuth": _X, "elevation": _Y}


def _reversed(frames: _Frames, *names: str) -> Mistake:
    lines = " and ".join(f"hull.axes.{name} = {{ sense = -1 }}" for name in names)
    axes = " and ".join(f"the axis {name}" for name in names)
    return Mistake(
        f"{axes} {'both run' if names[1:] else 'runs'} the other way",
        f"Set {lines} (or drop that, if it is set)",
        frames.rows,
        _LOOKS,
    )


def _of_the_probe(frames: _Frames) -> Iterator[Mistake]:
    if np.bincount(frames.scan.acquisition_numbers).max() > MOST_COUPLED:
        return
    slanted = bool(np.abs(np.sin(2 * frames.angles)).max() > 1e-6)
    for name, signs in {"x": _X, "y": _Y}.items():
        offsets_m = frames.offsets_m * [*signs, 1]
        angles = np.arctan2(signs[1] * np.sin(frames.angles), signs[0] * np.cos(frames.angles))
        if not np.allclose(offsets_m, frames.offsets_m):
            yield Mistake(
                f"the probe is mirrored in {name}",
                f"Negate the {name} of each offset{', and each polarisation,' * slanted} in the "
                "probe file, which shows the probe from behind",
                replace(
                    frames, offsets_m=offsets_m, angles=angles if slanted else frames.angles
                ).rows,
                _LOOKS,
            )
