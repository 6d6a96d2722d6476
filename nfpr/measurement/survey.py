"""What an operator checks first in a scan: its peak, edge taper, noise floor and step."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, QhullError

from nfpr.arrays import Mask, Real
from nfpr.constants import wavelength_m
from nfpr.directions import unit
from nfpr.measurement.chart import Chart

# Of noise alone, this share of the powers lies below 0.051 of their mean. A signal adds to them.
_WEAKEST = 0.05
# A sphere that leaves no cap wider than this about a pole has no edge there.
_CLOSED_DEG = 25.0


class Survey(NamedTuple):
    """The figures of a one-frequency scan.

    Attributes:
        peak_db, peak_row: The strongest reading, in the file's own dB, and its row.
        edge_taper_db: How far the strongest reading on the edge lies below it. None: no edge.
        noise_floor_db: The most that the noise can be, against the peak.
        step_wavelengths: The typical step on the hull, along the coarser axis.
    """

    peak_db: float
    peak_row: int
    edge_taper_db: float | None
    noise_floor_db: float
    step_wavelengths: float

    @classmethod
    def of(cls, chart: Chart) -> Self:
        """The figures of a scan's chart."""
        scan = chart.scan
        levels_db = 20 * np.log10(np.abs(scan.readings) + 1e-15)
        peak_db, edge = float(levels_db.max()), _edge(chart)
        weakest_db = np.quantile(levels_db, _WEAKEST) - 10 * math.log10(-math.log1p(-_WEAKEST))
        return cls(
            peak_db,
            int(levels_db.argmax()),
            peak_db - float(levels_db[edge].max()) if edge.any() else None,
            min(float(weakest_db) - peak_db, 0.0),
            _step_m(chart) / wavelength_m(scan.frequencies_hz[0]),
        )

    def texts(self, chart: Chart) -> dict[str, str]:
        """Each figure in words, by its name."""
        place = ", ".join(
            "{} = {:z.4g}{}".format(name, value, "°" if symbol == "°)" else " mm")
            for label, value in zip(chart.labels, chart.points[self.peak_row], strict=True)
            for name, symbol in [label.rsplit(" (", 1)]
        )
        taper_db, floor_db = self.edge_taper_db, self.noise_floor_db
        return {
            "peak": f"{self.peak_db:z.1f} dB at {place}",
            "edge taper": "the scan has no edge" if taper_db is None else f"{taper_db:.1f} dB",
            "noise floor": (
                f"at least {-floor_db:.0f} dB below the peak" if floor_db < -10 else "not seen"
            ),
            "step": f"{self.step_wavelengths:.2f} wavelengths",
        }


def _edge(chart: Chart) -> Mask:
    """The rows on the rim of a plane, at the ends of a cylinder or around a sphere's open caps."""
    edge = np.zeros(len(chart.points), dtype=bool)
    are_angles = [label.endswith("(°)") for label in chart.labels]
    for _, rows, _ in chart.layers:
        points = chart.points[rows]
        if not any(are_angles) and _fills_an_area(points):
            lines = ConvexHull(points).equations
            depths = np.min([-points @ line[:2] - line[2] for line in lines], axis=0)
            edge[rows] = depths < 0.7 * math.sqrt(np.ptp(points, axis=0).prod() / len(points))
            continue
        polar = np.abs(unit(chart.scan.positions_m[rows] + 1e-300)[:, 2])
        is_pole = polar > math.cos(math.radians(_CLOSED_DEG))
        for axis, (values, is_angle) in enumerate(zip(points.T, are_angles, strict=True)):
            span, gap = np.ptp(values), np.diff(np.unique(values)).max(initial=0)
            # Half a turn closes a sphere whose other axis runs on through the poles.
            turn = (
                180 if axis == 0 and is_angle and are_angles[1] and points[:, 1].min() < 0 else 360
            )
            if span and not (is_angle and span + 2 * gap >= turn):
                ends = np.minimum(values - values.min(), values.max() - values) < 0.01 * span
                edge[rows] |= ends & ~(is_pole & all(are_angles) & (span > 2 * _CLOSED_DEG))
    return edge


def _step_m(chart: Chart) -> float:
    """The longer leg of the triangles between the stops, as a median over the hull's area."""
    rows = max((layer.rows for layer in chart.layers), key=len)
    points, firsts = np.unique(chart.points[rows].round(3), axis=0, return_index=True)
    places_m = chart.scan.positions_m[rows[firsts]]
    if not _fills_an_area(points):
        steps_m = np.linalg.norm(np.diff(places_m, axis=0), axis=1)
        return float(np.median(steps_m)) if len(steps_m) else 0.0
    corners = places_m[Delaunay(points / np.ptp(points, axis=0)).simplices]
    sides = corners - np.roll(corners, 1, axis=1)
    legs_m = np.median(np.linalg.norm(sides, axis=2), axis=1)
    order = legs_m.argsort()
    areas = np.cumsum(np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)[order])
    return float(legs_m[order[np.searchsorted(areas, areas[-1] / 2)]])


def _fills_an_area(points: Real) -> bool:
    try:
        return bool(ConvexHull(points).volume > 0)
    except QhullError:
        return False
