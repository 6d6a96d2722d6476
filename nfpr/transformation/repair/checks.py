"""Faults that show in the rows themselves, with no solve. Every scan here has one frequency."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from nfpr.arrays import Mask, Real
from nfpr.constants import wavelength_m, wavenumber
from nfpr.directions import frame_about, unit
from nfpr.errors import InputError
from nfpr.measurement.geometry import roll_axis
from nfpr.measurement.planes import planar_step, plane_normal
from nfpr.measurement.probe_layout import MOST_COUPLED
from nfpr.measurement.scan import Scan, numbered
from nfpr.radiation.source_spec import SourceSpec
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.vectors import squared_norm
from nfpr.transformation.modelling.layout import places
from nfpr.transformation.repair import completeness, misreadings
from nfpr.transformation.wording.reasons import reason
from nfpr.units import format_frequency

# Self-calibration takes a channel that is less far down, if it still follows the field.
_DEAD_DB, _WEAK_DB, _FOLLOWS = 30.0, 12.0, 0.3
_MOST_COMPARED = 300
# Noise widens a plateau. Each width is compared with the range of levels of which it is this share.
_FLAT_DB, _FLAT_SHARE = (0.03, 0.1), 0.06
_FEWEST_CLIPPED, _MOST_CIRCLES = 10, 12
# Millimetres taken for metres put a usual range at thousands of wavelengths.
_FAR_M, _FAR_WAVELENGTHS, _HIGHEST_HZ = 20.0, 300.0, 1.5e12
# Two passes agree to the first if the level and the phase hold to 0.5 dB and 5°. The two
# polarisations of a real antenna that is slanted by 45° differ in shape by more than the second.
_REPEATS, _SAME_SHAPE = 0.1, 10 ** (-45 / 20)
# Half a wavelength is the rule, and a narrow beam allows more.
_WIDEST_PLANAR_STEP = 0.75


class Weight(Enum):
    """How far a suspicion counts before there is a fit."""

    FAULT = auto()  # No antenna gives such readings.
    ODD = auto()  # It could be right. If it is not, no fit need show that.
    RISK = auto()  # Worth a warning. The result shows whether it did harm.
    HINT = auto()  # Some antennas give such readings. It counts only if the fit is poor.


class Suspicion(NamedTuple):
    """What seems wrong."""

    weight: Weight
    topic: Topic
    facts: dict[str, Any]


def suspicions(scan: Scan, sources: Sources | None) -> list[Suspicion]:
    """The gravest first. A wrong unit makes every step look wrong, so it stands alone."""
    found = [*_dead(scan), *_repeated(scan), *_clipped(scan)]
    found += [*_units(scan, sources)] or _step(scan, sources)
    return sorted(found, key=lambda suspicion: suspicion.weight.value)


# Each of these would mislead all the other checks.
_MISREADINGS = (
    (Weight.FAULT, Topic.LINEAR_AS_DB, misreadings.linear_as_db),
    (Weight.FAULT, Topic.RADIANS, misreadings.radians_as_degrees),
    (Weight.FAULT, Topic.SINGLE_LINE, completeness.single_line),
)
_OF_THE_WHOLE = (
    (Weight.FAULT, Topic.REVERSED_POLARISATION, misreadings.reversed_polarisation),
    (Weight.ODD, Topic.ONLY_NOISE, misreadings.only_noise),
    (Weight.ODD, Topic.ENDS_IN_THE_BEAM, completeness.ends_in_the_beam),
    (Weight.RISK, Topic.UNFINISHED, completeness.broken_off),
)


def require_readings(scan: Scan) -> None:
    """Refuse rows that leave nothing to check or to fit."""
    if not scan.readings.any():
        raise InputError(
            "Every reading is zero. Check that the source was on, and that this is the right trace."
        )
    if not np.ptp(scan.positions_m, axis=0).any():
        count = (
            "is only one reading" if len(scan) == 1 else f"are {len(scan)} readings at one place"
        )
        raise InputError(f"There {count}, and a pattern needs a scan over a surface.")


def all_suspicions(stated: Scan, scan: Scan, sources: Sources | None) -> list[Suspicion]:
    """Also those that need a finished scan, as it was ``stated`` before any calibration."""
    for weight, topic, test in _MISREADINGS:
        if facts := test(stated):
            return [Suspicion(weight, topic, facts)]
    found = [Suspicion(w, topic, f) for w, topic, test in _OF_THE_WHOLE if (f := test(stated))]
    return sorted(found + suspicions(scan, sources), key=lambda suspicion: suspicion.weight.value)


def warnings(scan: Scan, sources: SourceSpec | None) -> list[str]:
    """What to tell before a transform of any number of frequencies, from the highest."""
    frequency_hz = scan.sweep_hz[-1]
    rows = max((rows for _, rows in scan.at(frequency_hz).by_state()), key=len)
    try:
        require_readings(rows)
    except InputError as error:
        return [f"At {format_frequency(frequency_hz)}: {error}"]
    found = all_suspicions(rows, rows, sources.at(frequency_hz) if sources else None)
    return [reason(Finding(s.topic, facts=s.facts)) for s in found if s.weight is not Weight.HINT]


def are_void(found: list[Suspicion]) -> bool:
    """Whether no antenna gives such readings."""
    return any(suspicion.weight is Weight.FAULT for suspicion in found)


def forbid_corrections(found: list[Suspicion]) -> bool:
    """Whether a correction would only make up for what is suspected."""
    return are_void(found) or any(s.topic is Topic.ENDS_IN_THE_BEAM for s in found)


def rule_out_mistakes(found: list[Suspicion]) -> bool:
    """Whether the readings are void for a cause that none of the usual mistakes has."""
    return are_void([s for s in found if s.topic is not Topic.REVERSED_POLARISATION])


def voiding_findings(
    found: list[Suspicion], mistake: Finding | None, is_garbled: bool
) -> list[Finding]:
    """The causes that void a fit, and so take the place of all that it suggested."""
    sure = {Weight.FAULT, *[Weight.ODD] * is_garbled}
    causes = [s for s in found if s.weight in sure]
    if not (causes or mistake):
        causes = [s for s in found if s.weight is Weight.HINT and is_garbled]
    findings = [Finding(s.topic, Verdict.UNRELIABLE, s.facts) for s in causes]
    return [*findings, mistake] if mistake else findings


def limiting_findings(found: list[Suspicion], verdict: Verdict) -> Iterator[Finding]:
    """The findings for a fit that stands. A risk is the likely cause of a poor verdict."""
    for weight, topic, facts in found:
        if weight is Weight.ODD or (weight is Weight.RISK and verdict != Verdict.RELIABLE):
            yield Finding(topic, verdict.or_worse(Verdict.MARGINAL), facts)


def _channels(scan: Scan) -> dict[str, Mask]:
    if scan.channels is None:
        return {}
    names, numbers = np.unique(scan.channels, return_inverse=True)
    return {str(name): numbers == n for n, name in enumerate(names)}


def _rolls(scan: Scan) -> dict[str, Mask]:
    """The rows of each roll or, without a positioner's readings, those along θ̂ and along φ̂."""
    if (axis := roll_axis(scan)) is not None:
        assert scan.coordinates is not None
        rolls = scan.coordinates[axis].round()
        distinct = np.unique(rolls)
        return {f"at roll {roll:g}°": rolls == roll for roll in distinct[: 4 * (len(distinct) < 5)]}
    level = np.abs(scan.polarisations[:, 2]) < 1e-6
    around = np.abs(np.sum(scan.polarisations * scan.positions_m, axis=1)) < 1e-6
    is_phi = level & around & scan.positions_m[:, :2].any(axis=1)
    return {"along φ": is_phi, "along θ": ~level} if is_phi.any() and not level.all() else {}


def _dead(scan: Scan) -> Iterator[Suspicion]:
    powers, channels = np.abs(scan.readings) ** 2 + 1e-300, _channels(scan)
    for name, rows in _weak(powers, channels):
        own, others = _twins(scan, rows, math.inf)
        if not len(own):
            continue
        down_db = 10 * math.log10(others.mean() / own.mean())
        follows = np.ptp(own) and np.ptp(others) and np.corrcoef(own, others)[0, 1] > _FOLLOWS
        if down_db > (_DEAD_DB if follows else _WEAK_DB):
            # An element of an arch may well sit in a null.
            weight = Weight.FAULT if len(channels) <= MOST_COUPLED else Weight.HINT
            yield Suspicion(
                weight, Topic.DEAD_CHANNEL, {"name": name, "down_db": min(down_db, 200)}
            )
    for name, rows, down_db in silent_rolls(scan):
        # At a pole both rolls read the same field, so no antenna can silence just one.
        own, others = _twins(scan, rows, 1e-3 * wavelength_m(scan.frequencies_hz[0]))
        proved = len(own) and others.mean() > 10 ** (_DEAD_DB / 10) * powers[rows].mean()
        weight = Weight.FAULT if proved else Weight.HINT
        yield Suspicion(weight, Topic.DEAD_ROLL, {"name": name, "down_db": min(down_db, 200)})


def _repeated(scan: Scan) -> Iterator[Suspicion]:
    """Crossed polarisations at one place that read the same everywhere, but for the noise."""
    points = numbered(*(scan.positions_m / wavelength_m(scan.frequencies_hz[0])).round(3).T)
    order = np.argsort(points, kind="stable")
    pairs, directions = np.array([order[:-1], order[1:]]), unit(scan.polarisations)

    def agree(labels: np.ndarray) -> Mask:
        return labels[pairs[0]] == labels[pairs[1]]

    is_tied = agree(scan.group_numbers)
    are_pairs = agree(points) & (np.abs(np.vecdot(*directions[pairs])) < 0.1)
    are_pairs &= True if scan.channels is None else is_tied | agree(scan.channels)
    first, second = np.where(is_tied, scan.readings[pairs], abs(scan.readings[pairs]))[:, are_pairs]
    power, across = squared_norm(first), np.vdot(first, second)
    if len(first) <= _FEWEST_CLIPPED or 4 * power <= squared_norm(scan.readings):
        return
    if squared_norm(second - first) > _REPEATS**2 * power:
        return
    # An antenna's difference is much the same at the next place, and the noise is not.
    left = (second - first * across / power) * unit_magnitude(first).conj()
    places_m = scan.positions_m[pairs[0, are_pairs]]
    products = np.real(left.conj() * left[KDTree(places_m).query(places_m, [2])[1][:, 0]])
    # Two standard deviations of the sum, in which a pair of places may stand twice.
    if products.sum() - 2 * math.sqrt(2 * products @ products) < _SAME_SHAPE**2 * power:
        yield Suspicion(Weight.ODD, Topic.SAME_PASS_TWICE, {})


def silent_rolls(scan: Scan) -> list[tuple[str, Mask, float]]:
    """The name and the rows of each roll that reads next to nothing, and how many dB it is down."""
    powers = np.abs(scan.readings) ** 2 + 1e-300
    return [
        (name, rows, down_db)
        for name, rows in _weak(powers, _rolls(scan))
        if (down_db := 10 * math.log10(powers[~rows].mean() / powers[rows].mean())) > _DEAD_DB
    ]


def _weak(powers: Real, classes: dict[str, Mask]) -> list[tuple[str, Mask]]:
    limit = powers.mean() / 10 ** (_WEAK_DB / 10)
    return [(name, rows) for name, rows in classes.items() if powers[rows].mean() < limit]


def _twins(scan: Scan, rows: Mask, within_m: float) -> tuple[Real, Real]:
    """The powers of some of the rows, and of the nearest other rows with their polarisation."""
    where, own, others = places(scan), np.flatnonzero(rows), np.flatnonzero(~rows)
    by_axis = np.argsort(np.hypot(*scan.positions_m[own, :2].T), kind="stable")
    spread = np.linspace(0, len(own) - 1, _MOST_COMPARED).astype(int)
    own = own[by_axis[:_MOST_COMPARED] if within_m < math.inf else np.unique(spread)]
    others = others[KDTree(where[others]).query(where[own])[1]]
    directions = unit(scan.polarisations)
    alike = np.abs(np.sum(directions[own] * directions[others], axis=1)) > 0.9
    alike &= np.linalg.norm(scan.positions_m[own] - scan.positions_m[others], axis=1) < within_m
    powers = np.abs(scan.readings) ** 2 + 1e-300
    return powers[own[alike]], powers[others[alike]]


def _clipped(scan: Scan) -> Iterator[Suspicion]:
    levels_db = 10 * np.log10(np.abs(scan.readings) ** 2 + 1e-300)
    channels = _channels(scan)
    channels = channels if 1 < len(channels) <= MOST_COUPLED else {}
    # The channels may share one limit, or each may have its own.
    count, names = _plateau(levels_db, scan.positions_m), []
    if not count:
        counts = {
            name: _plateau(levels_db[rows], scan.positions_m[rows])
            for name, rows in channels.items()
            if levels_db[rows].max() > levels_db.max() - _WEAK_DB
        }
        names, count = [name for name in counts if counts[name]], sum(counts.values())
    if count:
        yield Suspicion(Weight.ODD, Topic.CLIPPED, {"count": count, "channels": tuple(names)})


def _plateau(levels_db: Real, points_m: Real) -> int:
    """How many readings pile up at the top, unless symmetry explains that.

    Below a smooth peak, each decibel holds about as many readings as the next.
    """
    below_db = levels_db.max() - levels_db
    for width_db in _FLAT_DB:
        flat = below_db < width_db
        piled = flat.sum() > max(_FEWEST_CLIPPED, np.sum(below_db < width_db / _FLAT_SHARE) / 2)
        if piled and _is_a_patch(points_m[flat]) and not _is_all_peak(below_db, points_m, width_db):
            return int(flat.sum())
    return 0


def _is_all_peak(below_db: Real, points_m: Real, width_db: float) -> bool:
    """A far or small scan sees only the top of the beam, which falls a little at every stop."""
    top = below_db < width_db / _FLAT_SHARE
    count, whole = (len(np.unique(points, axis=0)) for points in (points_m[top], points_m))
    return count == whole and bool(np.median(below_db[top]) > 1e-6)


def _is_a_patch(points_m: Real) -> bool:
    """Symmetry gives equal levels too, but only on a few circles, or at up to eight places."""
    size_m = np.ptp(points_m, axis=0).max() + 1e-300
    points = np.unique(((points_m - points_m.mean(axis=0)) / size_m).round(4), axis=0)
    if len(points) < _FEWEST_CLIPPED:
        return False
    turned = points @ np.linalg.svd(points, full_matrices=False)[2].T
    radii, heights = np.hypot(*turned[:, :2].T), np.sort(turned[:, 2])
    if radii.min() > radii.max() / 2 and np.sum(np.diff(heights) > 0.003) < _MOST_CIRCLES:
        return False
    system = np.column_stack([points, np.sum(points**2, axis=1), np.ones(len(points))])
    values = np.linalg.svd(system, compute_uv=False)
    return bool(values[3] > 0.01 * values[0])


def _units(scan: Scan, sources: Sources | None) -> Iterator[Suspicion]:
    frequency_hz = scan.frequencies_hz[0]
    wavelength = wavelength_m(frequency_hz)
    distance_m = float(np.median(np.linalg.norm(scan.positions_m, axis=1)))
    facts = {"distance_m": distance_m, "frequency_hz": float(frequency_hz)}
    facts["wavelengths"] = float(f"{distance_m / wavelength:.2g}")
    size_m = 2 * sources.reach_m(np.array(sources.center_m)) if sources else 0.0
    is_far = distance_m > _FAR_WAVELENGTHS * wavelength
    if distance_m < wavelength / 20 or (is_far and frequency_hz > _HIGHEST_HZ):
        yield Suspicion(Weight.ODD, Topic.FREQUENCY_UNIT, facts)
    elif is_far and distance_m > max(_FAR_M, 20 * size_m**2 / wavelength):
        yield Suspicion(Weight.ODD, Topic.LENGTH_UNIT, facts)
    if (records := scan.coordinates) is not None:
        names = [
            n for n in records.dtype.names or () if n.endswith("_deg") and n != roll_axis(scan)
        ]
        spans = [np.ptp(records[name]) for name in names]
        if spans and 3 < max(spans) <= math.tau:
            yield Suspicion(Weight.RISK, Topic.ANGLE_UNIT, {"span_deg": float(max(spans))})


def _step(scan: Scan, sources: Sources | None) -> Iterator[Suspicion]:
    """Compare the share of the hull that each place stands for with what the antenna allows."""
    frequency_hz, normal = float(scan.frequencies_hz[0]), plane_normal(scan)
    if normal is None and (sources is None or sources.is_aperture):
        return
    wavelength = wavelength_m(frequency_hz)
    if normal is not None:
        step = planar_step(scan.positions_m @ frame_about(normal)[:2].T, frequency_hz)
        if step > _WIDEST_PLANAR_STEP:
            facts = {"step": step, "frequency_hz": frequency_hz, "widest_mm": 500 * wavelength}
            yield Suspicion(Weight.RISK, Topic.COARSE_PLANE, facts)
        return
    assert sources is not None
    center_m = np.array(sources.center_m)
    degree = wavenumber(frequency_hz) * sources.reach_m(center_m)
    covered = np.ptp(unit(scan.positions_m - center_m)[:, 2]) / 2
    # A surface that is no sphere has fewer freedoms than the sphere around it.
    freedoms = 2 * min(
        degree * (degree + 2), math.pi * sources.area_m2 / wavelength**2 + 2 * degree
    )
    needed = covered * freedoms + scan.group_numbers.max() / 2
    if len(scan) < needed:
        counts = {"needed": float(needed), "rows": len(scan), "step_deg": 180 / (degree + 3)}
        where = {"surface": str(sources), "frequency_hz": frequency_hz}
        yield Suspicion(Weight.RISK, Topic.COARSE_SPHERE, {**counts, **where})
