"""The transformation at one frequency: checked when it is made, solved when it is run."""

import hashlib
import pickle
from dataclasses import fields, replace

import numpy as np

from nfpr.arrays import Complex
from nfpr.errors import InputError
from nfpr.farfield.modes import SphericalModes
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.region import Region
from nfpr.measurement.channels import channel_factors
from nfpr.measurement.scan import Scan
from nfpr.progress import stage
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.sources import Sources
from nfpr.retrieval.solve import Retrieval, group_index, solve
from nfpr.retrieval.verdict import Assessment
from nfpr.transformation.coverage import valid_region
from nfpr.transformation.layout import require_probe_outside
from nfpr.transformation.operators import plan_operator
from nfpr.transformation.pattern_check import check_pattern
from nfpr.transformation.result import Solution
from nfpr.transformation.settings import Settings
from nfpr.version import __version__


class Job:
    """One frequency of a transformation, for a scan that is matched to the probe."""

    def __init__(self, scan: Scan, sources: Sources, settings: Settings) -> None:
        self.frequency_hz = float(scan.frequencies_hz[0])
        self._scan, self._sources, self._settings = scan, sources, settings
        if not scan.has_phase and settings.method not in ("auto", "magnitude-only"):
            raise InputError(f"{scan.name} holds no phases, which {settings.method} needs")
        method = settings.method if scan.has_phase else "magnitude-only"
        self._index = group_index(scan.groups, len(scan), method)
        self._factors = channel_factors(scan, settings.probe)
        self._plan = plan_operator(scan, sources, self._index.max() + 1, settings.operator)
        require_probe_outside(scan, sources, settings.probe)

    def fingerprint(self) -> str:
        """A digest of everything that the solution depends on."""
        rows = replace(self._scan, name="", lines=None, checksums={})
        inputs = pickle.dumps((rows, self._sources, self._settings, __version__))
        return hashlib.sha256(inputs).hexdigest()

    def run(self) -> Solution:
        """Solve."""
        retrieval, antenna, readings, region = self._retrieve()
        with stage("Computing the far field"):
            pattern = replace(
                self._filtered(antenna.pattern()),
                front_only=self._sources.is_aperture,
                valid_region=region,
            )
            solution = Solution(
                **{field.name: getattr(retrieval, field.name) for field in fields(Assessment)},
                method=retrieval.method,
                operator=self._plan.name,
                sources=self._sources,
                antenna=antenna,
                pattern=pattern,
                readings=readings,
            )
            return check_pattern(solution, retrieval.deviations)

    def _retrieve(self) -> tuple[Retrieval, Antenna, Complex, Region]:
        scan, settings = self._scan, self._settings
        with stage("Building the operator"):
            projector, dipoles = self._plan.build(scan, settings.probe)
            region = valid_region(scan, dipoles)
        observations, truncated = scan.readings / self._factors, region.fraction < 1
        retrieval = solve(
            projector, observations, self._index, settings.method, settings.rank, truncated
        )
        readings = self._factors * projector.forward(retrieval.x)
        return retrieval, Antenna(self.frequency_hz, dipoles, retrieval.x), readings, region

    def _filtered(self, pattern: Pattern) -> Pattern:
        if (degree := self._settings.mode_filter) is None:
            return pattern
        return (
            SphericalModes.of(pattern, np.array(self._sources.center_m)).truncated(degree).pattern()
        )
