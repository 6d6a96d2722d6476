"""The layout of the probe array that a scan's rows show, as far as self-calibration needs it."""

from dataclasses import dataclass, replace

import numpy as np

from nfpr.arrays import Integer, Real
from nfpr.constants import wavelength_m
from nfpr.directions import unit
from nfpr.errors import InputError
from nfpr.measurement.channels import element_numbers, order_in_group
from nfpr.measurement.correction import RIGID_WAVELENGTHS, acquisition_rows
from nfpr.measurement.probe import Element, Probe
from nfpr.measurement.scan import Scan

_MOST_CHANNELS = 400
# Up to this many elements, each may couple to every other and be out of place.
MOST_COUPLED = 8
_RIGID_DIRECTIONS = 0.02


@dataclass(frozen=True, eq=False)
class ProbeLayout:
    """The array that took a one-frequency scan.

    Attributes:
        scan: The scan with its channels and, if ``has_frames``, its pointings.
        probe: The given one, or else the one that the rows show.
        numbers: The element of each row.
        rows: Of each whole acquisition, in the order of the elements. None: the array is not rigid.
        has_frames: Whether each row's place in the probe's frame is known.
    """

    scan: Scan
    probe: Probe
    numbers: Integer
    rows: Integer | None
    has_frames: bool

    @property
    def can_couple(self) -> bool:
        """Whether the array is small, and every row belongs to a whole acquisition."""
        small = len(self.probe.elements) <= MOST_COUPLED
        return small and self.rows is not None and self.rows.size == len(self.scan)


def find_probe_layout(scan: Scan, probe: Probe | None, required: bool) -> ProbeLayout | None:
    """The array of a scan that is matched to the probe, if it has one.

    Without a channel column, rows count as an array's only if every group has the same rigid shape.
    If one is ``required``, their order in the group is enough, and an error says what is missing.
    """
    named = scan.channels is not None
    if not named:
        sizes = np.bincount(scan.acquisition_numbers)
        if required and len(sizes) == 1:
            raise InputError(
                f"{scan.name}: self-calibration of a coherent scan needs a channel column"
            )
        if not required and (np.ptp(sizes) or len(sizes) == 1 or sizes[0] > MOST_COUPLED):
            return None
        given = probe is not None and len(probe.elements) == sizes[0]
        labels = np.array(probe.channels) if probe and given else np.arange(sizes.max()) + 1
        scan = replace(scan, channels=labels[order_in_group(scan)])
    assert scan.channels is not None
    names, firsts, numbers = np.unique(scan.channels, return_index=True, return_inverse=True)
    if not 1 < len(names) <= _MOST_CHANNELS:
        if required:
            raise InputError(
                f"{scan.name}: self-calibration needs 2 to {_MOST_CHANNELS} channels, "
                f"not {len(names)}"
            )
        return None
    if probe is not None and len(probe.elements) > 1 and (named or given):
        firsts = element_numbers(scan, probe)[firsts]
    order = np.argsort(firsts, kind="stable")
    numbers, rows = np.argsort(order)[numbers], None
    whole = acquisition_rows(scan, numbers, len(names))
    whole = whole[(whole >= 0).all(axis=1)]
    if len(whole) > 1 and _is_rigid(scan, whole):
        rows = whole
    elif not (named or required):
        return None

    frames = None if rows is None else _frames(scan, rows)
    if frames is not None and scan.pointings is None and rows is not None:
        pointings = np.empty((len(scan), 3))
        pointings[rows] = -frames[:, None, 2]
        scan = replace(scan, pointings=pointings)
    if probe is None or len(probe.elements) != len(names):
        probe = _drawn(scan, names[order].tolist(), probe, rows, frames)
    return ProbeLayout(scan, probe, numbers, rows, frames is not None)


def _is_rigid(scan: Scan, rows: Integer) -> bool:
    """Whether each element keeps its distance and its angles to the one before."""
    places, directions = scan.positions_m[rows], unit(scan.polarisations)[rows]
    steps = np.diff(places, axis=1) / wavelength_m(scan.frequencies_hz[0])
    lengths = np.hstack([np.linalg.norm(steps, axis=2), np.sum(steps * directions[:, 1:], axis=2)])
    angles = np.sum(directions[:, 1:] * directions[:, :-1], axis=2)
    return bool(
        np.ptp(lengths, axis=0).max() < RIGID_WAVELENGTHS
        and np.ptp(angles, axis=0).max() < _RIGID_DIRECTIONS
    )


def _frames(scan: Scan, rows: Integer) -> Real | None:
    """The first element's x, y and z at each acquisition, if all elements face the same way."""
    if rows.size < len(scan):
        return None
    places, directions = scan.positions_m[rows], unit(scan.polarisations)[rows]
    x_axes, wavelength = directions[:, 0], wavelength_m(scan.frequencies_hz[0])
    offsets = (places - places[:, :1]) / wavelength
    if scan.pointings is not None:
        z_axes = -unit(scan.pointings[rows[:, 0]])
    else:
        # A flat array faces along its normal. Elements in one line are taken to face the origin.
        normals = np.cross(x_axes[:, None], np.hstack([directions, offsets]))
        z_axes = normals[:, np.linalg.norm(normals[0], axis=1).argmax()]
        if np.linalg.norm(z_axes[0]) < 0.1:
            z_axes = np.cross(x_axes, np.cross(places[:, 0], x_axes))
        z_axes = z_axes * np.sign(np.sum(z_axes * places[:, 0], axis=1, keepdims=True))
        if not z_axes.any(axis=1).all():
            return None
        z_axes = unit(z_axes)
    frames = np.stack([x_axes, np.cross(z_axes, x_axes), z_axes], axis=1)
    in_frame = directions @ frames.mT
    if np.abs(in_frame[..., 2]).max() > _RIGID_DIRECTIONS and scan.pointings is None:
        return None
    return frames if np.ptp(offsets @ frames.mT, axis=0).max() < RIGID_WAVELENGTHS else None


def _drawn(
    scan: Scan, names: list[str], given: Probe | None, rows: Integer | None, frames: Real | None
) -> Probe:
    """The probe as the rows show it. A given probe of one element says what each is like."""
    response = given.elements[0].response if given else None
    offsets_m, angles_deg = np.zeros((len(names), 3)), np.zeros(len(names))
    if rows is not None and frames is not None:
        places = scan.positions_m[rows]
        offsets_m = np.mean((places - places[:, :1]) @ frames.mT, axis=0).round(7)
        along, across, _ = np.mean(scan.polarisations[rows] @ frames.mT, axis=0).T
        angles_deg = np.degrees(np.arctan2(across, along)).round(3) + 0.0
    return Probe(
        tuple(
            Element(offset_m=(x, y, z), polarisation_deg=angle, response=response, name=name)
            for name, (x, y, z), angle in zip(
                names, offsets_m.tolist(), angles_deg.tolist(), strict=True
            )
        )
    )
