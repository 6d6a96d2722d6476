"""Absolute levels: gain by comparison (IEEE Std 149), EIRP by Friis's equation, and the rest."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import PurePath
from typing import TypeAlias

import numpy as np

from nfpr.constants import wavenumber
from nfpr.errors import InputError
from nfpr.farfield.cone import cone_share
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import describe_frequencies
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.transformation.judging.margins import peak_uncertainty_db
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.wording.reasons import with_reason
from nfpr.units import decibels, format_frequency

Known: TypeAlias = float | Mapping[float, float]

# What each value is called in messages and in the report, and its unit.
ASSUMED = {
    "reference_gain_dbi": ("the reference antenna's gain", "dBi"),
    "reference_s11_db": ("the reference antenna's S11", "dB"),
    "reference_power_dbm": ("the reference antenna's power", "dBm"),
    "probe_gain_dbi": ("the probe's gain", "dBi"),
    "cable_loss_db": ("the cable's loss", "dB"),
    "input_power_dbm": ("the input power", "dBm"),
    "s11_db": ("the antenna's S11", "dB"),
    "cone_deg": ("the cone's half-angle", "°"),
}


@dataclass(frozen=True, kw_only=True)
class Standards:
    """What ties a scan to absolute levels: a reference antenna, or the probe's gain.

    Each value is one number, or a table by frequency in hertz, which is interpolated.

    Attributes:
        reference: The transformed scan of a known antenna, with the same probe and receiver.
        reference_gain_dbi: Its realised peak gain. Alone, it gives the gain of an antenna that
            was fed with the same power.
        reference_s11_db: If that gain leaves out its mismatch, its |S11|.
        reference_power_dbm: The power fed to it or, without its gain, the power that it radiates.
            This gives EIRP and TRP.
        probe_gain_dbi: The realised gain of the probe's first element, for readings in dBm. This
            gives EIRP and TRP without a reference.
        cable_loss_db: The loss between that element and the receiver.
        input_power_dbm: The power fed to the antenna, which turns its EIRP into a gain.
        s11_db: The antenna's |S11|, which gives its mismatch and radiation efficiency.
        cone_deg: The half-angle of a cone about the peak, whose share of the power is wanted.
    """

    reference: Result | None = None
    reference_gain_dbi: Known | None = None
    reference_s11_db: Known | None = None
    reference_power_dbm: Known | None = None
    probe_gain_dbi: Known | None = None
    cable_loss_db: Known | None = None
    input_power_dbm: Known | None = None
    s11_db: Known | None = None
    cone_deg: Known | None = None

    def __post_init__(self) -> None:
        given = {field.name for field in fields(self) if getattr(self, field.name) is not None}
        names = {key: name for key, (name, _) in ASSUMED.items()} | {"reference": "a reference"}
        for key, one_of in {
            "reference": ("reference_gain_dbi", "reference_power_dbm"),
            "reference_gain_dbi": ("reference",),
            "reference_power_dbm": ("reference",),
            "reference_s11_db": ("reference_gain_dbi",),
            "cable_loss_db": ("probe_gain_dbi",),
            "input_power_dbm": ("probe_gain_dbi", "reference_power_dbm"),
        }.items():
            if key in given and given.isdisjoint(one_of):
                needed = " or ".join(names[other] for other in one_of)
                raise InputError(f"{names[key]} and {needed} go together")
        if {"probe_gain_dbi", "reference"} <= given:
            raise InputError("give a reference or the probe's gain, not both")

    def at(self, frequency_hz: float) -> tuple[Solution | None, dict[str, float]]:
        """The reference antenna's solution, and each given value, at a frequency."""
        try:
            standard = self.reference.at(frequency_hz) if self.reference else None
        except InputError as error:
            raise InputError(f"the reference antenna: {error}") from None
        given = {key: known for key in ASSUMED if (known := getattr(self, key)) is not None}
        if "probe_gain_dbi" in given:
            given.setdefault("cable_loss_db", 0.0)
        return standard, {key: _value(key, known, frequency_hz) for key, known in given.items()}


def absolute_levels(result: Result, standards: Standards) -> Result:
    """The result with ``gain_dbi``, ``levels`` and ``assumed`` in each solution."""
    solutions = tuple(_levelled(s, standards, result.settings.probe) for s in result.solutions)
    build_solution = {}
    if (reference := standards.reference) is not None:
        build_solution = {
            "scan": PurePath(reference.scan.name).name,
            "verdict": str(reference.verdict),
        }
        build_solution |= reference.details
    return replace(result, solutions=solutions, reference=build_solution)


def gain_by_comparison(
    result: Result, reference: Result, reference_gain_dbi: float | Mapping[float, float]
) -> Result:
    """The result with ``gain_dbi`` in each solution: ``absolute_levels`` in its simplest case.

    Both scans must be taken with the same source level, cables, probe and receiver settings.
    Mismatch is not corrected, so realised gain gives realised gain.

    Args:
        reference: The transformed scan of an antenna of known gain.
        reference_gain_dbi: Its peak gain: one number, or a table by frequency in hertz, which
            is interpolated.
    """
    standards = Standards(reference=reference, reference_gain_dbi=reference_gain_dbi)
    return absolute_levels(result, standards)


def _value(key: str, known: Known, frequency_hz: float) -> float:
    name, unit = ASSUMED[key]
    if isinstance(known, Mapping):
        listed = np.array(sorted(known))
        if not listed[0] * (1 - 1e-6) <= frequency_hz <= listed[-1] * (1 + 1e-6):
            raise InputError(
                f"{name} is known at {describe_frequencies(listed)}, "
                f"which does not cover {format_frequency(frequency_hz)}"
            )
        known = float(np.interp(frequency_hz, listed, [known[hz] for hz in listed]))
    low, high = (0, 180) if unit == "°" else (-400, 0) if "s11" in key else (-100, 100)
    if not low < known < high:
        raise InputError(f"{name} cannot be {known:g} {unit}: it lies between {low} and {high}")
    return float(known)


def _levelled(solution: Solution, standards: Standards, probe: Probe | None) -> Solution:
    standard, known = standards.at(solution.frequency_hz)
    gain_dbi, eirp_dbm = _gain_and_eirp(solution, standard, known, probe)
    directivity_dbi = solution.figures.directivity_dbi
    at_peak_db, in_total_db = peak_uncertainty_db(solution), solution.directivity_uncertainty_db
    levels: dict[str, tuple[float, float | None]] = {}
    if gain_dbi is not None:
        levels["total_efficiency_db"] = gain_dbi - directivity_dbi, in_total_db
    if "s11_db" in known:
        levels["mismatch_loss_db"] = (loss_db := _mismatch_loss_db(known["s11_db"])), None
        if gain_dbi is not None:
            levels["ieee_gain_dbi"] = gain_dbi + loss_db, at_peak_db
            levels["radiation_efficiency_db"] = gain_dbi + loss_db - directivity_dbi, in_total_db
    if eirp_dbm is not None:
        levels["eirp_dbm"] = eirp_dbm, at_peak_db
        levels["trp_dbm"] = eirp_dbm - directivity_dbi, in_total_db
    if "cone_deg" in known:
        percent = 100 * cone_share(solution.pattern, known["cone_deg"])
        levels["cone_power_percent"] = (
            percent,
            in_total_db and percent * (10 ** (in_total_db / 10) - 1),
        )
    solution = replace(solution, gain_dbi=gain_dbi, levels=levels, assumed=known)
    if standard is not None and standard.verdict != Verdict.RELIABLE:
        facts = {"verdict": str(standard.verdict)}
        return with_reason(solution, Finding(Topic.DOUBTFUL_REFERENCE, standard.verdict, facts))
    return solution


def _gain_and_eirp(
    solution: Solution, standard: Solution | None, known: dict[str, float], probe: Probe | None
) -> tuple[float | None, float | None]:
    if standard is not None:
        gain_dbi = known.get("reference_gain_dbi", standard.figures.directivity_dbi)
        gain_dbi -= _mismatch_loss_db(known.get("reference_s11_db", -math.inf))
        gain_dbi += float(decibels(solution.peak_v / standard.peak_v))
        if "reference_power_dbm" not in known:
            return gain_dbi, None
        eirp_dbm = gain_dbi + known["reference_power_dbm"]
    elif "probe_gain_dbi" in known:
        # Far away, the probe receives EIRP · G · (λ/4πr)², and reads its response times F/r.
        k = wavenumber(solution.frequency_hz)
        eirp_dbm = float(decibels(2 * k * solution.peak_v * _head_on(probe, solution.frequency_hz)))
        eirp_dbm += known["cable_loss_db"] - known["probe_gain_dbi"]
    else:
        return None, None
    return eirp_dbm - known["input_power_dbm"] if "input_power_dbm" in known else None, eirp_dbm


def _head_on(probe: Probe | None, frequency_hz: float) -> float:
    """What the first element reads of a matched plane wave of 1 V/m along its axis."""
    if probe is None or (response := probe.elements[0].response) is None:
        return 1.0
    dipoles = response.dipoles(frequency_hz)
    weights = dipoles.electric + np.cross([0, 0, 1], dipoles.magnetic)
    delays = np.exp(1j * wavenumber(frequency_hz) * dipoles.offsets_m[:, 2])
    return float(np.linalg.norm(delays @ weights[:, :2]))


def _mismatch_loss_db(s11_db: float) -> float:
    return -10 * math.log10(1 - 10 ** (s11_db / 10))
