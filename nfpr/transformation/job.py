"""The transformation at one frequency: checked when it is made, solved when it is run."""

from dataclasses import fields, replace

import numpy as np

from nfpr.arrays import Complex, Integer, Labels
from nfpr.errors import InputError
from nfpr.farfield.modes import SphericalModes
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.region import Region
from nfpr.measurement.channels import channel_factors, order_in_group
from nfpr.measurement.scan import Scan
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.verdict import Assessment
from nfpr.retrieval.interface import group_index
from nfpr.retrieval.solve import Request, Retrieval, solve
from nfpr.runtime.progress import stage
from nfpr.transformation.coverage import valid_region
from nfpr.transformation.layout import require_probe_outside
from nfpr.transformation.operators import plan_operator
from nfpr.transformation.pattern_check import check_pattern
from nfpr.transformation.result import Solution
from nfpr.transformation.settings import Settings

_MOST_CHANNELS = 400


class Job:
    """One frequency of a transformation, for a scan that is matched to the probe."""

    def __init__(self, scan: Scan, sources: Sources, settings: Settings) -> None:
        self.frequency_hz = float(scan.frequencies_hz[0])
        # Where the rows came from is left out, so that a sweep resumes if only that changes.
        self._scan = replace(scan, name="scan", lines=None, checksums={})
        self._sources, self._settings = sources, settings
        if not scan.has_phase and settings.method not in ("auto", "magnitude-only"):
            raise InputError(f"{scan.name} holds no phases, which {settings.method} needs")
        method = settings.method if scan.has_phase else "magnitude-only"
        self._index = group_index(scan.groups, len(scan), method)
        self._factors = channel_factors(scan, settings.probe)
        self._channels = _channels(scan, settings)
        self._plan = plan_operator(scan, sources, self._index.max() + 1, settings.operator)
        require_probe_outside(scan, sources, settings.probe)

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
                figures=pattern.figures,
                readings=readings,
                channel_factors=self._named(retrieval.channel_factors),
            )
            return check_pattern(solution, retrieval.deviations)

    def _retrieve(self) -> tuple[Retrieval, Antenna, Complex, Region]:
        scan, settings = self._scan, self._settings
        with stage("Building the operator"):
            projector, dipoles = self._plan.build(scan, settings.probe)
            region = valid_region(scan, dipoles)
        request = Request(
            method=settings.method,
            rank=settings.rank,
            channels=None if self._channels is None else self._channels[1],
            self_calibrate=settings.self_calibrate,
            extrapolates=region.fraction < 1,
        )
        retrieval = solve(projector, scan.readings / self._factors, self._index, request)
        readings = projector.forward(retrieval.x)
        return retrieval, Antenna(self.frequency_hz, dipoles, retrieval.x), readings, region

    def _named(self, factors: Complex | None) -> dict[str, complex] | None:
        if factors is None or self._channels is None:
            return None
        return dict(zip(self._channels[0].tolist(), factors.tolist(), strict=True))

    def _filtered(self, pattern: Pattern) -> Pattern:
        if (degree := self._settings.mode_filter) is None:
            return pattern
        return (
            SphericalModes.of(pattern, np.array(self._sources.center_m)).truncated(degree).pattern()
        )


def _channels(scan: Scan, settings: Settings) -> tuple[Labels, Integer] | None:
    """The names of the channels and the number of each row's, if they can be told."""
    sizes = np.bincount(scan.group_numbers)
    if scan.channels is None and not settings.self_calibrate and (np.ptp(sizes) or len(sizes) == 1):
        return None
    if scan.channels is None and len(sizes) == 1:
        raise InputError(f"{scan.name}: self-calibration of a coherent scan needs a channel column")
    labels = order_in_group(scan) + 1 if scan.channels is None else scan.channels
    names, numbers = np.unique(labels, return_inverse=True)
    if settings.self_calibrate and not 1 < len(names) <= _MOST_CHANNELS:
        raise InputError(
            f"{scan.name}: self-calibration needs 2 to {_MOST_CHANNELS} channels, not {len(names)}"
        )
    return names.astype(str), numbers
