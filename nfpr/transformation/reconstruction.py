"""The antenna at one frequency, as data."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from nfpr.arrays import Complex
from nfpr.directions import frame_about
from nfpr.farfield.figures import Figures
from nfpr.farfield.modes import SphericalModes
from nfpr.farfield.pattern import Pattern
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.modal_antenna import ModalAntenna
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Finding, Topic, worst
from nfpr.retrieval.assessment.verdict import Assessment
from nfpr.transformation.effects import Effect
from nfpr.transformation.rejection import Rejection
from nfpr.units import format_frequency

# The cause of each failure, by its frequency or, among several states, by (frequency, state).
Failures: TypeAlias = dict[Any, str]


def case_of(key: float | tuple[float, str]) -> tuple[float, str | None]:
    """The frequency and the state of a key of ``Failures``."""
    return key if isinstance(key, tuple) else (key, None)


def case_name(frequency_hz: float, state: str | None) -> str:
    """A frequency and perhaps a state, in words."""
    return format_frequency(frequency_hz) + f", state {state}" * (state is not None)


def state_suffix(states: Sequence[str], state: str | None) -> str:
    """What tells the files of several states apart on any file system, such as ``_left``."""
    if state is None or len(states) < 2:
        return ""
    names = [re.sub(r"[^\w.+-]", "-", name)[:60] for name in states]
    number, are_distinct = states.index(state), len({*map(str.lower, names)}) == len(names)
    return f"_{names[number]}" if are_distinct else f"_{number + 1}-{names[number]}"


@dataclass(frozen=True, kw_only=True, eq=False)
class Reconstruction(Assessment):
    """All that a ``Solution`` holds, which documents it. Wording and margins are built on this."""

    method: str
    operator: str
    state: str | None = None
    commanded_deg: tuple[float, float] | None = None
    scan_loss_db: float | None = None
    scan_loss_state: str | None = None
    gain_dbi: float | None = None
    levels: dict[str, tuple[float, float | None]] = field(default_factory=dict)
    level_terms: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)
    assumed: dict[str, float] = field(default_factory=dict)
    pattern_error_db: float | None = None
    error_level_db: float | None = None
    directivity_uncertainty_db: float | None = None
    effects: dict[str, Effect] = field(default_factory=dict, repr=False)
    channel_factors: dict[str, complex] | None = None
    calibration: ProbeCalibration | None = field(default=None, repr=False)
    rejected: tuple[Rejection, ...] = ()
    corrections: dict[str, tuple[float, float]] = field(default_factory=dict)
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    sources: Sources
    extent: Sources | None = None
    antenna: Antenna | ModalAntenna = field(repr=False)
    pattern: Pattern = field(repr=False)
    figures: Figures
    readings: Complex = field(repr=False)

    @property
    def frequency_hz(self) -> float:
        """The frequency."""
        return self.pattern.frequency_hz

    @property
    def name(self) -> str:
        """The frequency and any state, in words."""
        return case_name(self.frequency_hz, self.state)

    @property
    def peak_v(self) -> float:
        """The magnitude of the far field at the peak, on the scale of the readings."""
        figures = self.figures
        return float(self.pattern.at(figures.peak_theta_deg, figures.peak_phi_deg).magnitude)

    @property
    def currents(self) -> tuple[Complex, Complex]:
        """The electric (A/m) and magnetic (V/m) surface current at each site of the dipoles."""
        dipoles = self.antenna.dipoles
        shares = np.sum(dipoles.tangents[:, :1] ** 2, axis=2)
        area_m2 = self.sources.area_m2
        if self.sources.is_aperture:  # Its dipoles may reach beyond a given plane.
            sides = frame_about(dipoles.normals[0])[:2]
            area_m2 = math.prod(np.ptp(dipoles.positions_m @ sides.T, axis=0))
        areas_m2 = area_m2 * shares / shares.sum()
        electric, magnetic = dipoles.moments(self.antenna.coefficients)
        return electric / areas_m2, magnetic / areas_m2

    @cached_property
    def modes(self) -> SphericalModes:
        """The spherical modes about the centre of the sources."""
        frame = self.finding(Topic.MOUNTED)
        turn = Rotation.from_rotvec(frame.facts["turn_deg"] if frame else (0, 0, 0), degrees=True)
        return SphericalModes.of(self.pattern, turn.as_matrix() @ self.sources.center_m)

    def finding(self, topic: Topic) -> Finding | None:
        """Look up the data behind one of the verdict's reasons.

        Args:
            topic: What the reason is about.

        Returns:
            The finding, or None if there is none on that topic.
        """
        return next((finding for finding in self.findings if finding.topic is topic), None)

    def with_findings(self, *findings: Finding) -> Self:
        """Add grounds for the verdict.

        Args:
            *findings: The new grounds.

        Returns:
            A copy whose verdict allows for them. Its ``reasons`` are not rewritten.
        """
        verdict = worst(self.verdict, *findings)
        return replace(self, verdict=verdict, findings=(*self.findings, *findings))
