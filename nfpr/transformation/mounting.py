"""The antenna's own frame, in which its figures, limits and exports are given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from nfpr.arrays import Real
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.farfield.rotation import rotation_matrix
from nfpr.retrieval.assessment.findings import Finding, Topic
from nfpr.transformation.judging.intervals import without_the_unmeasured
from nfpr.transformation.reconstruction import Reconstruction

R = TypeVar("R", bound=Reconstruction)


@dataclass(frozen=True)
class Mounting:
    """How the antenna stands in the range's frame.

    Attributes:
        boresight_deg: θ and φ, in the range's frame, of the antenna's own z axis. ``"peak"`` turns
            the beam onto that axis. A sweep or several states then share one frame: that of the
            middle frequency, in the state that is steered least.
        twist_deg: Once that axis is turned onto z by the shortest way, the angle from x towards y
            of the antenna's own x axis.

    Example:
        >>> mounting = nfpr.Mounting(boresight_deg=(90, 0))  # It looks along the range's x axis.
    """

    boresight_deg: tuple[float, float] | Literal["peak"] = (0.0, 0.0)
    twist_deg: float = 0.0

    def __post_init__(self) -> None:
        rotation_matrix(None, None if self.follows_the_beam else self.boresight_deg, self.twist_deg)
        if not self.follows_the_beam:
            object.__setattr__(self, "boresight_deg", tuple(map(float, self.boresight_deg)))

    @property
    def follows_the_beam(self) -> bool:
        """Whether the frame is taken from the pattern."""
        return isinstance(self.boresight_deg, str) and self.boresight_deg == "peak"


def mounted(solutions: Sequence[R], mounting: Mounting) -> list[R]:
    """The solutions with their patterns and figures in the antenna's frame."""
    boresight_deg = mounting.boresight_deg
    if mounting.follows_the_beam:
        middle_hz = np.median([solution.frequency_hz for solution in solutions])
        lead = min(
            solutions,
            key=lambda s: (
                s.verdict == "unreliable",
                abs((s.commanded_deg or (0,))[0]),
                abs(s.frequency_hz - middle_hz),
                -s.peak_v,
            ),
        )
        boresight_deg = lead.figures.peak_theta_deg, lead.figures.peak_phi_deg
    matrix = rotation_matrix(None, boresight_deg, mounting.twist_deg)
    turn_deg = tuple(Rotation.from_matrix(matrix).as_rotvec(degrees=True).tolist())
    facts = {"turn_deg": turn_deg, "follows_the_beam": mounting.follows_the_beam}
    facts |= {"boresight_deg": boresight_deg, "twist_deg": mounting.twist_deg}
    return [
        _turned(s, matrix).with_findings(Finding(Topic.MOUNTED, facts=facts)) for s in solutions
    ]


def in_the_range_frame(solution: R) -> R:
    """The solution with its pattern in the frame of the scan and of the sources."""
    if (finding := solution.finding(Topic.MOUNTED)) is None:
        return solution
    matrix = Rotation.from_rotvec(finding.facts["turn_deg"], degrees=True).as_matrix().T
    findings = tuple(other for other in solution.findings if other is not finding)
    if aim_deg := solution.commanded_deg:
        theta, phi = spherical_angles(matrix @ spherical_basis(*np.radians(aim_deg))[0])
        aim_deg = float(np.degrees(theta)), float(np.degrees(phi))
    return replace(_turned(solution, matrix), findings=findings, commanded_deg=aim_deg)


def _turned(solution: R, matrix: Real) -> R:
    pattern = solution.pattern.rotated(matrix)
    solution = replace(solution, pattern=pattern, figures=pattern.figures)
    return replace(solution, figures=without_the_unmeasured(solution))
