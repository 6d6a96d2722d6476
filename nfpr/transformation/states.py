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
    """Each peak against that of the state nearest to the axis, at its frequency.

    Among states that are equally near, such as a sum and a difference beam, the strongest counts.
    If that state is unreliable, there is no scan loss: no other takes its place.
    """
    on_axis: dict[float, Solution] = {}
    for solution in sorted(solutions, key=lambda s: (_off_axis_deg(s), -s.peak_v, s.state)):
        on_axis.setdefault(solution.frequency_hz, solution)

    def with_loss(solution: Solution) -> Solution:
        reference = on_axis[solution.frequency_hz]
        loss_db = float(decibels(reference.peak_v / solution.peak_v))
        is_known = "unreliable" not in (reference.verdict, solution.verdict)
        return replace(
            solution, scan_loss_db=loss_db if is_known else None, scan_loss_state=reference.state
        )

    return tuple(map(with_loss, solutions))


def _off_axis_deg(solution: Solution) -> float:
    """The commanded angle or else, to a degree, that of a peak that can be believed."""
    axis_deg = np.degrees(spherical_angles(np.array(solution.pattern.facing)))
    if solution.commanded_deg:
        return round(angle_between_deg(solution.commanded_deg, axis_deg), 6)
    peak_deg = solution.figures.peak_theta_deg, solution.figures.peak_phi_deg
    return 360 if solution.verdict == "unreliable" else round(angle_between_deg(peak_deg, axis_deg))
