"""Scans with a weak seam, and what the stops that nfpr lists for them gain."""

from dataclasses import replace

import numpy as np
import pandas as pd

import nfpr
from nfpr.directions import spherical_basis
from nfpr.io.results.stops_again import write_stops_again
from nfpr.measurement.scan import Scan, coordinate_records
from nfpr.simulation.antennas import Horn
from nfpr.simulation.measure import measure
from nfpr.simulation.ranges import Range
from tests.support import FREQUENCY_HZ, rd_db

PROBE = nfpr.Probe.l_shaped(0.8)
PLANE = Range(shape="plane", distance_m=2.5, extent_m=(6, 6), staggered=True)


def slanted_horn(seed):
    return Horn(1.2, 0.9, 2.0, orientation_deg=(0, 0, 20 + 37 * seed % 50)).at(FREQUENCY_HZ)


def stops_of(geometry, count):
    return pd.DataFrame(geometry.acquisitions(geometry.hull(count)))


def rows_at(geometry, stops):
    """The probe's rows at a list of stops, with the positioner's coordinates."""
    axes = {name: np.asarray(stops[name], dtype=float) for name in stops}
    if geometry.shape == "plane":
        places = np.column_stack([axes["x_mm"], axes["y_mm"], 0 * axes["x_mm"]]) / 1e3
        down = np.broadcast_to([0, 0, -1.0], places.shape)
        hull = nfpr.Hull.through(places - geometry.distance_m * down, down)
    else:
        theta = np.radians(axes.get("theta_deg", 90))
        outward, along, _ = spherical_basis(theta, np.radians(axes["phi_deg"]))
        lift = np.outer(axes.get("z_mm", 0) / 1e3, [0, 0, 1])
        hull = nfpr.Hull(geometry.distance_m * outward + lift, -outward, along)
    rows = PROBE.rows(hull.rolled(axes["roll_deg"]), np.full(len(hull), FREQUENCY_HZ))
    columns = {
        name.replace("_mm", "_m"): np.repeat(axis, 3) / (1e3 if name.endswith("_mm") else 1)
        for name, axis in axes.items()
    }
    return replace(rows, coordinates=coordinate_records(columns))


def closed(geometry, stops, antenna, noise, seed, path):
    """The new stops, the gain promised, and the true RD before and after. None without a seam."""
    rows = rows_at(geometry, stops)
    true, scan = antenna.readings(rows), measure(antenna, rows, noise, seed)
    path.unlink(missing_ok=True)
    write_stops_again(before := nfpr.transform(scan), path)
    if not path.exists() or "expected_gain_db" not in (listed := pd.read_csv(path)):
        return None
    listed = listed.dropna(subset="expected_gain_db")
    new = rows_at(geometry, listed[stops.columns])
    noise *= np.sqrt(np.mean(np.abs(true) ** 2) / np.mean(np.abs(antenna.readings(new)) ** 2))
    after = nfpr.transform(Scan.join([scan, measure(antenna, new, noise, 100 + seed)]))
    errors_db = [rd_db(result.at().readings[: len(true)], true) for result in (before, after)]
    return len(listed), listed.expected_gain_db.iloc[-1], *errors_db


def summed_up(runs):
    """The mean stops and promise of some runs, and by how much their mean error power fell."""
    count, promised_db, *errors_db = np.transpose(runs)
    before, after = np.mean(10 ** (np.array(errors_db) / 10), axis=1)
    return count.mean(), promised_db.mean(), 10 * np.log10(before / after)
