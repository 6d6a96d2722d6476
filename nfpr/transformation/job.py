"""The transformation at one frequency: checked when it is made, solved when it is run."""

from dataclasses import fields, replace

from nfpr.errors import InputError
from nfpr.measurement.scan import Scan
from nfpr.memory import require_memory
from nfpr.progress import stage
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.operator import RadiationOperator
from nfpr.radiation.sources import Sources
from nfpr.retrieval.dense import DenseProjector, dense_bytes
from nfpr.retrieval.solve import group_index, solve
from nfpr.retrieval.verdict import Assessment
from nfpr.transformation.coverage import valid_region
from nfpr.transformation.layout import place_dipoles, source_spacing_m
from nfpr.transformation.pattern_check import check_pattern
from nfpr.transformation.result import Solution
from nfpr.transformation.settings import Settings


class Job:
    """One frequency of a transformation."""

    def __init__(self, scan: Scan, sources: Sources, settings: Settings) -> None:
        self.frequency_hz = float(scan.frequencies_hz[0])
        self._scan, self._sources, self._settings = scan, sources, settings
        if not scan.has_phase and settings.method not in ("auto", "magnitude-only"):
            raise InputError(f"{scan.name} holds no phases, which {settings.method} needs")
        method = settings.method if scan.has_phase else "magnitude-only"
        self._index = group_index(scan.groups, len(scan), method)
        self._dipoles = place_dipoles(scan, sources, source_spacing_m(scan, sources))
        require_memory(
            dense_bytes(len(scan), len(self._dipoles), self._index.max() + 1),
            f"{scan.name}, with {len(scan)} rows and {len(self._dipoles)} sources on {sources},",
            "Check the size of the source surface, or fit it more tightly to the antenna.",
        )

    def run(self) -> Solution:
        """Solve."""
        scan, dipoles, settings = self._scan, self._dipoles, self._settings
        with stage("Building the operator"):
            projector = DenseProjector(RadiationOperator(dipoles, scan).matrix())
        retrieval = solve(projector, scan.readings, self._index, settings.method, settings.rank)
        with stage("Computing the far field"):
            antenna = Antenna(self.frequency_hz, dipoles, retrieval.x)
            pattern = replace(
                antenna.pattern(),
                front_only=self._sources.is_aperture,
                valid_region=valid_region(scan, dipoles),
            )
            solution = Solution(
                **{field.name: getattr(retrieval, field.name) for field in fields(Assessment)},
                method=retrieval.method,
                pattern_error_db=None,
                sources=self._sources,
                antenna=antenna,
                pattern=pattern,
                readings=projector.forward(retrieval.x),
            )
            return check_pattern(solution, retrieval.deviations)
