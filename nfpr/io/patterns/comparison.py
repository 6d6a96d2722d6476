"""``compare``: how far two patterns differ, wherever they come from."""

import math
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from nfpr.display import html_table
from nfpr.errors import InputError
from nfpr.farfield.compare import Difference, compare_patterns
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.registration import find_pose, without_pose
from nfpr.farfield.table import PatternTable
from nfpr.io.patterns import read_patterns
from nfpr.io.patterns.choice import SAME_FREQUENCY, at_frequencies, paired
from nfpr.io.patterns.description import describe_pattern
from nfpr.io.results.pattern_tables import table_of
from nfpr.transformation.result import Result, Solution
from nfpr.units import format_frequency

# The figures that are shown side by side, each with its title and its format.
_SHOWN = {
    "directivity_dbi": ("Directivity", "{:z.2f} dBi"),
    "gain_dbi": ("Gain", "{:z.2f} dBi"),
    "realised_gain_dbi": ("Realised gain", "{:z.2f} dBi"),
    "peak_theta_deg": ("Peak θ", "{:z.1f}°"),
    "peak_phi_deg": ("Peak φ", "{:z.1f}°"),
    "beamwidth_e_plane_deg": ("E-plane beamwidth", "{:.1f}°"),
    "beamwidth_h_plane_deg": ("H-plane beamwidth", "{:.1f}°"),
    "side_lobe_level_db": ("Side-lobe level", "{:z.1f} dB"),
    "cross_polar_level_db": ("Cross-polar level", "{:z.1f} dB"),
    "front_to_back_db": ("Front-to-back ratio", "{:z.1f} dB"),
    "polarisation": ("Polarisation", "{}"),
    "axial_ratio_db": ("Axial ratio", "{:z.1f} dB"),
    "radiated_power_w": ("Radiated power", "{:.4g} W"),
    "valid_share": ("Valid part of the sphere", "{:.0%}"),
}

Comparable: TypeAlias = Result | Solution | Pattern | PatternTable | str | PathLike[str]


@dataclass(frozen=True, repr=False)
class Comparison(Difference):
    """Pattern A against pattern B, where both are valid, after one complex factor has matched them.

    Attributes:
        error_db: The largest difference of the field vectors, against the peak of B.
        rms_error_db: The relative deviation ‖A − B‖/‖B‖ over the solid angle.
        magnitude_error_db: The largest difference of the magnitudes, against the peak of B. Unlike
            the others, it does not depend on where each pattern has its phase reference.
        level_difference_db: How much stronger A was, before that factor.
        directions: How many directions were compared.
        frequency_hz: None if neither pattern states one.
        directivity_difference_db: That of A less that of B. None if one has none.
        notes: What makes the comparison doubtful.
        a: The figures of merit of A, by key.
        b: The figures of merit of B, by key.
        turn_deg: After aligning, the rotation vector that turns B into A.
        shift_m: After aligning, the shift that follows this rotation.

    Example:
        >>> nfpr.compare("results", "horn.sph", frequency_hz="10GHz").error_db < -60
        True
    """

    frequency_hz: float | None
    directivity_difference_db: float | None
    a: dict[str, Any]
    b: dict[str, Any]
    turn_deg: tuple[float, ...] | None = None
    shift_m: tuple[float, ...] | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Comparison: largest error {self.error_db:.1f} dB, RD {self.rms_error_db:.1f} dB>"

    def _repr_html_(self) -> str:
        rows = [("", text) for text in statements(self)]
        rows += [(title, f"{a} against {b}") for title, a, b in side_by_side(self)]
        return html_table("Pattern A against pattern B", rows)


def side_by_side(comparison: Comparison) -> list[tuple[str, str, str]]:
    """The title of each figure that either pattern has, and its value in A and in B."""
    rows = []
    for key, (title, form) in _SHOWN.items():
        values = comparison.a.get(key), comparison.b.get(key)
        if values != (None, None):
            a, b = ("–" if value is None else form.format(value) for value in values)
            rows.append((title, a, b))
    return rows


def statements(comparison: Comparison) -> list[str]:
    """A comparison in sentences."""
    lines, level_db = [f"Note: {note}" for note in comparison.notes], comparison.level_difference_db
    for name, found in (("A", comparison.a), ("B", comparison.b)):
        lines += [f"Note on {name}: {note}" for note in found["notes"]]
    if comparison.shift_m and comparison.turn_deg:
        shifts = ", ".join(f"{1e3 * length_m:z.2f}" for length_m in comparison.shift_m)
        turns = ", ".join(f"{angle:z.2f}°" for angle in comparison.turn_deg)
        lines.append(
            f"A is B turned by {turns} about x, y and z, then shifted by {shifts} mm. "
            "With that undone:"
        )
    return [
        *lines,
        f"Largest error {comparison.error_db:.1f} dB of the peak, or "
        f"{comparison.magnitude_error_db:.1f} dB in magnitude alone.",
        f"The relative deviation (RD) over {comparison.directions} directions is "
        f"{comparison.rms_error_db:.1f} dB.",
        f"A was scaled by {-level_db:+z.2f} dB to match B, before they were compared.",
    ]


def compare(
    a: Comparable, b: Comparable, *, frequency_hz: float | str | None = None, align: bool = False
) -> Comparison:
    """Compare two patterns, as ``nfpr compare`` does.

    Args:
        a: A result, a solution, a pattern, or the name of a pattern file or a result's folder.
        b: The reference, in any of these forms. The errors are given against its peak.
        frequency_hz: Which frequency to take, if they share several.
        align: Find a turn and a shift of ``a`` against ``b``, and undo them first.

    Returns:
        The errors in dB, and the figures of both.

    Raises:
        InputError: They share no frequency or several, or no direction in which both are valid.

    Example:
        >>> found = nfpr.compare(nfpr.read_result("results"), "model.sph")
        >>> found.error_db < -30
        True
    """
    names = [str(x) if isinstance(x, str | PathLike) else n for x, n in ((a, "a"), (b, "b"))]
    wanted = None if frequency_hz is None else str(frequency_hz)
    first, second = (
        at_frequencies(_tables(x), wanted, n) for x, n in zip((a, b), names, strict=True)
    )
    if len(pairs := paired(first, second, *names)) > 1:
        raise InputError(f"they hold {len(pairs)} pairs of patterns: choose one with frequency_hz")
    return compared(*pairs[0], align)[0]


def _tables(item: Comparable) -> list[PatternTable]:
    if isinstance(item, str | PathLike):
        return read_patterns(Path(item))
    if isinstance(item, Result | Solution):
        return [*map(table_of, item.solutions if isinstance(item, Result) else [item])]
    if not isinstance(item, Pattern | PatternTable):
        raise InputError(f"compare needs results, patterns or files, not {type(item).__name__}")
    return [PatternTable.of(item) if isinstance(item, Pattern) else item]


def compared(
    first: PatternTable, second: PatternTable, align: bool
) -> tuple[Comparison, PatternTable]:
    """The comparison of two tables, and the first as it was compared."""
    more: dict[str, Any] = {}
    if abs(first.frequency_hz / second.frequency_hz - 1) > SAME_FREQUENCY:
        own, other = (format_frequency(table.frequency_hz) for table in (first, second))
        more["notes"] = (f"A is at {own} and B at {other}. The frequencies are not the same.",)
    if align:
        pose = find_pose(first, second)
        hz = second.frequency_hz if math.isnan(first.frequency_hz) else first.frequency_hz
        first = without_pose(first, pose, hz)
        more["turn_deg"] = tuple(pose.turn.as_rotvec(degrees=True).tolist())
        more["shift_m"] = tuple(pose.shift_m.tolist())
    a, b = describe_pattern(first), describe_pattern(second)
    levels = a["directivity_dbi"], b["directivity_dbi"]
    comparison = Comparison(
        **asdict(compare_patterns(first, second)),
        frequency_hz=a["frequency_hz"] or b["frequency_hz"],
        directivity_difference_db=None if None in levels else levels[0] - levels[1],
        a=a,
        b=b,
        **more,
    )
    return comparison, first
