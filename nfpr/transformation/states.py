"""What the states of one scan say of each other."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from nfpr.directions import spherical_angles
from nfpr.measurement.scan import Scan
from nfpr.transformation.judging.margins import angle_between_deg
from nfpr.transformation.result import Solution
from nfpr.units import decibels

# A frequency in hertz, and a state.
Case: TypeAlias = tuple[float, str | None]


def leads(cases: Iterable[Case], states: Mapping[str | None, Scan]) -> list[Case]:
    """At each frequency the state with the most rows, then the least steered, then by name."""

    def rank(case: Case) -> tuple[int, float, str]:
        rows, name = states[case[1]], case[1] or ""
        theta_deg = rows.commanded_deg.get(name, (0.0, 0.0))[0]
        return -int(np.sum(rows.frequencies_hz == case[0])), abs(theta_deg), name

    return sorted({case[0]: case for case in sorted(cases, key=rank, reverse=True)}.values())


def lacking_stops(states: Mapping[str | None, Scan]) -> dict[str | None, str]:
    """A sentence on each state that has fewer rows than the fullest."""
    fullest = max(states, key=lambda state: len(states[state]))
    most = len(states[fullest])
    return {
        state: f"The state {state} lacks stops: it has {len(rows)} readings, and the state "
        f"{fullest} has {most}."
        for state, rows in states.items()
        if len(rows) < most
    }


def with_scan_loss(solutions: Sequence[Solution]) -> tuple[Solution, ...]:
    """Each peak against that of the usable state nearest to the axis, at its frequency."""
    on_axis_v: dict[float, float] = {}
    for solution in sorted(solutions, key=lambda s: (s.verdict == "unreliable", _off_axis_deg(s))):
        on_axis_v.setdefault(solution.frequency_hz, solution.peak_v)
    return tuple(
        replace(s, scan_loss_db=float(decibels(on_axis_v[s.frequency_hz] / s.peak_v)))
        for s in solutions
    )


def _off_axis_deg(solution: Solution) -> float:
    peak_deg = solution.figures.peak_theta_deg, solution.figures.peak_phi_deg
    axis = spherical_angles(np.array(solution.pattern.facing))
    return angle_between_deg(solution.commanded_deg or peak_deg, np.degrees(axis))
