"""Absolute levels: gain by comparison (IEEE Std 149), EIRP by Friis's equation, and the rest.

In decibels each level is a sum of inputs. So its uncertainty follows the GUM's law of propagation
with sensitivities of ±1, and an input that enters twice with opposite signs drops out.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath

import numpy as np

from nfpr.arrays import Real
from nfpr.constants import wavenumber
from nfpr.errors import InputError
from nfpr.farfield.cone import cone_share
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict, worst
from nfpr.transformation.judging.intervals import (
    FIGURES,
    OF_THE_LEVELS,
    USUAL_CERTIFICATE_DB,
    interval_of,
    pattern_verdict,
    withheld,
)
from nfpr.transformation.judging.margins import peak_uncertainty_db, power_uncertainty_db
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.standards import Standards
from nfpr.transformation.sweep import transform
from nfpr.transformation.wording.reasons import with_reason, without_reasons
from nfpr.units import decibels

# The |S11| of an antenna and of a standard that are not stated: a VSWR of 2 and of 1.5.
_ANTENNA_S11_DB, _STANDARD_S11_DB = -9.5, -14.0
# What a calibrated network analyser leaves open of a reflection coefficient.
_REFLECTION_ERROR = 0.02


@dataclass(frozen=True)
class _Level:
    """A level in dB, and the signed ± that each input gives it, by its term and its name."""

    value: float = 0.0
    parts: dict[tuple[str, str], float] = field(default_factory=dict)

    def __add__(self, other: "_Level") -> "_Level":
        keys = self.parts | other.parts
        parts = {key: self.parts.get(key, 0) + other.parts.get(key, 0) for key in keys}
        return _Level(self.value + other.value, parts)

    def __sub__(self, other: "_Level") -> "_Level":
        return self + _Level(-other.value, {key: -size for key, size in other.parts.items()})

    @property
    def terms(self) -> dict[str, float]:
        """The root sum of squares within each term."""
        sizes: dict[str, float] = {}
        for (term, _), size in self.parts.items():
            sizes[term] = math.hypot(sizes.get(term, 0), size)
        return sizes


def absolute_levels(result: Result, standards: Standards | Sequence[Standards]) -> Result:
    """Add gain, efficiency and radiated power to a result, each with its whole uncertainty.

    Levels that the result holds already are replaced.

    Args:
        result: What ``transform`` or ``read_result`` returned.
        standards: One, or one for each band. Where bands overlap, the standard that gives the
            smaller uncertainty counts. A frequency that none covers gets no level, and says so.

    Returns:
        The result with ``gain_dbi``, ``levels``, ``total_uncertainties`` and ``assumed`` in each
        solution, as far as the standards give them.

    Raises:
        InputError: The standards cover none of the frequencies, or a value is impossible.

    Example:
        >>> standards = nfpr.Standards(probe_gain_dbi=6.2, uncertainty_db=0.3)
        >>> solution = nfpr.absolute_levels(nfpr.read_result("results"), standards).at()
        >>> sorted(solution.total_uncertainties)
        ['eirp_dbm', 'trp_dbm']
    """
    bands = [standards] if isinstance(standards, Standards) else standards
    if not (isinstance(result, Result) and isinstance(bands, Sequence) and bands) or not all(
        isinstance(band, Standards) for band in bands
    ):
        raise InputError("absolute_levels needs a Result, and Standards or a list of them")
    require_coverage(bands, sweep_hz := result.scan.sweep_hz)
    bands = [_with_a_result(band, result) for band in bands if _covered(band, sweep_hz)]
    solutions = tuple(_by_the_best(s, bands, result.settings.probe) for s in result.solutions)
    named = [_described(band) for band in bands]
    keys = dict.fromkeys(key for details in named for key in details)
    reference = {key: "; ".join(details.get(key, "–") for details in named) for key in keys}
    return replace(result, solutions=solutions, reference=reference)


def gain_by_comparison(
    result: Result, reference: Result, reference_gain_dbi: float | Mapping[float, float]
) -> Result:
    """Add the gain to a result: ``absolute_levels`` in its simplest case.

    Both scans must be taken with the same source level, cables, probe and receiver settings.
    Mismatch is not corrected, so realised gain gives realised gain.

    Args:
        result: The transformed scan of the antenna under test.
        reference: The transformed scan of an antenna of known gain.
        reference_gain_dbi: Its peak gain: one number, or a table by frequency in hertz, which
            is interpolated.

    Returns:
        The result with ``gain_dbi`` in each solution.

    Raises:
        InputError: The reference or its gain covers none of the frequencies.
    """
    standards = Standards(reference=reference, reference_gain_dbi=reference_gain_dbi)
    return absolute_levels(result, standards)


def require_coverage(bands: Sequence[Standards], sweep_hz: Real) -> None:
    """Refuse standards that hold at no frequency of a sweep."""
    if bands and not any(_covered(band, sweep_hz) for band in bands):
        bands[0].at(sweep_hz[0])


def _covered(standards: Standards, sweep_hz: Real) -> list[dict[float, float]]:
    """The reference's weights at each frequency where the standards hold."""
    found = []
    for frequency_hz in sweep_hz:
        try:
            found.append(standards.at(frequency_hz)[0])
        except InputError:
            continue
    return found


def _with_a_result(standards: Standards, result: Result) -> Standards:
    """A reference's scan is transformed where it is needed, with the same probe and range."""
    if not isinstance(scan := standards.reference, Scan):
        return standards
    needed_hz = [hz for weights in _covered(standards, result.scan.sweep_hz) for hz in weights]
    settings = result.settings
    if settings.time_gate is None:
        scan = scan.select(np.isin(scan.frequencies_hz, needed_hz))
    reference = transform(
        scan, probe=settings.probe, time_gate=settings.time_gate, tolerances=settings.tolerances
    )
    return replace(standards, reference=reference)


def _described(standards: Standards) -> dict[str, str]:
    if not isinstance(reference := standards.reference, Result):
        return standards.details
    found = {"scan": PurePath(reference.scan.name).name, "verdict": str(reference.verdict)}
    return found | reference.details | standards.details


def _by_the_best(solution: Solution, bands: list[Standards], probe: Probe | None) -> Solution:
    bare = without_reasons(solution, OF_THE_LEVELS)
    bare = replace(bare, gain_dbi=None, levels={}, level_terms={}, assumed={})
    found, causes = [], []
    for standards in bands:
        try:
            found.append(_levelled(bare, standards, probe))
        except InputError as error:
            causes.append(str(error))
    if not found:
        return with_reason(bare, Finding(Topic.NO_STANDARD, facts={"cause": causes[0]}))
    return min(found, key=lambda each: max(each.total_uncertainties.values(), default=0))


def _levelled(solution: Solution, standards: Standards, probe: Probe | None) -> Solution:
    weights, known = standards.at(frequency_hz := solution.frequency_hz)
    peak = _Level(_peak_db(solution, probe))
    gain = eirp = None
    findings = []
    if isinstance(reference := standards.reference, Result):
        try:
            near = {reference.at(hz): weight for hz, weight in weights.items()}
        except InputError as error:
            raise InputError(f"the reference antenna: {error}") from None
        gain = peak + _by_comparison(near, reference.settings.probe, known)
        if "reference_power_dbm" in known:
            eirp, gain = gain + _power("reference_power_dbm", known), None
        verdicts = (Finding(Topic.ERROR, pattern_verdict(each)) for each in near)
        if (verdict := worst(Verdict.RELIABLE, *verdicts)) != Verdict.RELIABLE:
            findings.append(Finding(Topic.DOUBTFUL_REFERENCE, verdict, {"verdict": str(verdict)}))
    elif "probe_gain_dbi" in known:
        # Far away, the probe receives EIRP · G · (λ/4πr)², and reads its response times F/r.
        path_db = float(decibels(2 * wavenumber(frequency_hz))) + known["cable_loss_db"]
        receiver = _Level(path_db, {("standard", "receiver"): known["power_uncertainty_db"]})
        eirp = peak + receiver - _certified(known["probe_gain_dbi"], known)
    if eirp is not None and "input_power_dbm" in known:
        gain = eirp - _power("input_power_dbm", known)
    if gain is not None:
        gain += _mismatch("antenna", known.get("s11_db", _ANTENNA_S11_DB), known)
    solution = _with_levels(replace(solution, assumed=known), gain, eirp)
    for finding in findings + ([] if standards.amplified else [*_impossible(solution)]):
        solution = with_reason(solution, finding)
    return solution


def _by_comparison(
    references: dict[Solution, float], probe: Probe | None, known: dict[str, float]
) -> _Level:
    """The gain of an antenna whose peak reads 0 dB, from the reference's peak or its power."""
    ways = []
    if "reference_gain_dbi" in known:
        ways.append((known["reference_gain_dbi"], False))
    if "reference_efficiency_db" in known or not ways:  # Its power may be given as radiated.
        ways.append((known.get("reference_efficiency_db", 0.0), True))
    found = []
    for stated_db, by_power in ways:
        levels_db = np.array([_peak_db(each, probe) for each in references])
        levels_db -= [each.figures.directivity_dbi if by_power else 0 for each in references]
        spread = power_uncertainty_db if by_power else peak_uncertainty_db
        parts = {
            ("normalisation", "scan"): max(
                spread(each) or USUAL_CERTIFICATE_DB for each in references
            ),
            ("normalisation", "interpolation"): float(np.ptp(levels_db)) / 2,
        }
        measured = _Level(float(levels_db @ [*references.values()]), parts)
        found += [_certified(stated_db, known) - measured] * math.isfinite(measured.value)
    if not found:
        raise InputError("the reference antenna: a single cut does not give its radiated power")
    best = min(found, key=lambda level: level.terms["normalisation"])
    if "reference_s11_db" in known:
        best -= _mismatch_loss("standard", known["reference_s11_db"])
    return best


def _with_levels(solution: Solution, gain: _Level | None, eirp: _Level | None) -> Solution:
    known, directivity = solution.assumed, _Level(solution.figures.directivity_dbi)
    found: dict[str, _Level] = {}
    if gain is not None:
        found |= {"gain_dbi": gain, "total_efficiency_db": gain - directivity}
    if "s11_db" in known:
        found["mismatch_loss_db"] = loss = _mismatch_loss("antenna", known["s11_db"])
        if gain is not None:
            found["ieee_gain_dbi"] = gain + loss
            found["radiation_efficiency_db"] = gain + loss - directivity
    if eirp is not None:
        found |= {"eirp_dbm": eirp, "trp_dbm": eirp - directivity}
    found = {key: level for key, level in found.items() if not withheld(key, solution)}
    levels: dict[str, tuple[float, float | None]] = {}
    for key in (key for key in found if key != "gain_dbi"):
        spread = power_uncertainty_db if FIGURES[key].needs_power else peak_uncertainty_db
        levels[key] = found[key].value, None if key == "mismatch_loss_db" else spread(solution)
    if "cone_deg" in known and not withheld("cone_power_percent", solution):
        percent = 100 * cone_share(solution.pattern, known["cone_deg"])
        spread_db = solution.directivity_uncertainty_db
        levels["cone_power_percent"] = percent, spread_db and percent * (10 ** (spread_db / 10) - 1)
    terms = {key: level.terms for key, level in found.items()}
    return replace(
        solution, gain_dbi=gain.value if gain else None, levels=levels, level_terms=terms
    )


def _impossible(solution: Solution) -> Iterator[Finding]:
    """No passive antenna radiates more than it takes, and no passive cable amplifies."""
    if (loss_db := solution.assumed.get("cable_loss_db", 0)) < 0:
        yield Finding(Topic.NEGATIVE_LOSS, Verdict.MARGINAL, {"loss_db": loss_db})
    for key in ("total_efficiency_db", "radiation_efficiency_db"):
        if (interval := interval_of(key, solution)) and interval.low > 0:
            facts = {"name": FIGURES[key].name.lower(), "percent": 10 ** (2 + interval.value / 10)}
            yield Finding(Topic.IMPOSSIBLE_LEVEL, Verdict.MARGINAL, facts)
            return


def _certified(value_db: float, known: dict[str, float]) -> _Level:
    """A standard's value, with its certificate's ± and that of connecting it."""
    parts = {
        ("standard", "certificate"): known["uncertainty_db"],
        ("normalisation", "connections"): known["repeatability_db"],
    }
    s11_db = known.get("reference_s11_db", _STANDARD_S11_DB)
    return _Level(value_db, parts) + _mismatch("standard", s11_db, known)


def _power(key: str, known: dict[str, float]) -> _Level:
    return _Level(known[key], {("standard", key): known["power_uncertainty_db"]})


def _mismatch(name: str, s11_db: float, known: dict[str, float]) -> _Level:
    """|1 − Γ·Γ′|² at a phase that is not known. That has a U-shaped distribution, so two of its
    standard deviations are √2 times its largest value."""
    largest_db = -float(decibels(1 - 10 ** ((s11_db + known["port_s11_db"]) / 20)))
    return _Level(0.0, {("mismatch", name): math.sqrt(2) * largest_db})


def _mismatch_loss(name: str, s11_db: float) -> _Level:
    reflection = 10 ** (s11_db / 20)
    slope_db = 20 * math.log10(math.e) * reflection / (1 - reflection**2)
    parts = {("mismatch", f"S11 of the {name}"): slope_db * _REFLECTION_ERROR}
    return _Level(-10 * math.log10(1 - reflection**2), parts)


def _peak_db(solution: Solution, probe: Probe | None) -> float:
    """What the probe's first element would read of the peak, at a distance of one metre."""
    return float(decibels(solution.peak_v * _head_on(probe, solution.frequency_hz)))


def _head_on(probe: Probe | None, frequency_hz: float) -> float:
    """What the first element reads of a matched plane wave of 1 V/m along its axis."""
    if probe is None or (response := probe.elements[0].response) is None:
        return 1.0
    dipoles = response.dipoles(frequency_hz)
    weights = dipoles.electric + np.cross([0, 0, 1], dipoles.magnetic)
    delays = np.exp(1j * wavenumber(frequency_hz) * dipoles.offsets_m[:, 2])
    return float(np.linalg.norm(delays @ weights[:, :2]))
