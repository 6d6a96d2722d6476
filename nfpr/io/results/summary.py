"""``summary.json``: the verdict and the figures of each frequency."""

import json
import math
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from nfpr.farfield.region import Region
from nfpr.retrieval.assessment.findings import Verdict
from nfpr.retrieval.assessment.verdict import Assessment
from nfpr.transformation.judging.intervals import FIGURES, standard_terms, withheld
from nfpr.transformation.judging.limits import Check, Judgement, judge
from nfpr.transformation.judging.newell import lines_of
from nfpr.transformation.reconstruction import case_of
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.wording.budget import assumptions_of
from nfpr.transformation.wording.tabulation import figures_of, levels_of, steering_of
from nfpr.units import decibels
from nfpr.version import __version__

FORMAT_VERSION = 1


def entries_of(result: Result) -> list[dict[str, Any]]:
    """One entry for each frequency and state. Those that failed have the same keys, with nulls."""
    entries = [_entry(solution, result) for solution in result.solutions]
    for key, cause in result.failures.items():
        frequency_hz, state = case_of(key)
        failed: dict[str, Any] = {"frequency_hz": frequency_hz, "method": result.settings.method}
        failed |= {"state": state or result.states[0]} if result.states else {}
        failed |= {"verdict": Verdict.UNRELIABLE, "reasons": [f"No result: {cause}"]}
        entries.append(dict.fromkeys(entries[0]) | failed)
    return sorted(entries, key=lambda entry: entry["frequency_hz"])


def write_summary(result: Result, files: list[str], path: Path) -> None:
    """Write strict JSON. ``files`` names the run's other outputs."""
    summary = {
        "format_version": FORMAT_VERSION,
        "nfpr_version": __version__,
        "inputs": result.scan.checksums,
        "files": files,
        "measurement": result.details,
        "reference": result.reference or None,
        "notes": result.scan.notes,
        "limits": [
            _limit(judgement, result)
            for judgement in judge(result.limits, result.solutions, result.failures)
        ],
        "frequencies": entries_of(result),
    }
    path.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")


def _entry(solution: Solution, result: Result) -> dict[str, Any]:
    return {
        "frequency_hz": solution.frequency_hz,
        **steering_of(solution),
        "method": solution.method,
        **{field.name: getattr(solution, field.name) for field in fields(Assessment)},
        "pattern_error_db": solution.pattern_error_db,
        "error_level_db": solution.error_level_db,
        **figures_of(solution),
        "directivity_uncertainty_db": solution.directivity_uncertainty_db,
        "budget_terms": [line._asdict() for line in lines_of(solution)],
        "tolerances": {
            each.key: {"value": each.value, "settled_by": each.settled_by}
            for each in assumptions_of(solution, result.settings)
        },
        "channel_offsets": solution.channel_factors
        and {
            name: {
                "magnitude_db": float(decibels(factor)),
                "phase_deg": np.degrees(np.angle(factor)),
            }
            for name, factor in solution.channel_factors.items()
        },
        "rejected": _rejected(solution, result),
        "corrections": {
            name: {"value": value, "uncertainty": margin}
            for name, (value, margin) in solution.corrections.items()
        },
        **levels_of(solution),
        **({"assumed": solution.assumed} if solution.assumed else {}),
        "valid_region": _describe(solution.pattern.valid_region),
        "withheld": {key: cause for key in FIGURES if (cause := withheld(key, solution))},
        "sources": str(solution.sources),
        "extent": solution.extent
        and {"surface": str(solution.extent), "center_m": solution.extent.center_m},
        "source_count": len(solution.antenna.dipoles),
        "operator": solution.operator,
        "samples": len(solution.readings),
    }


def _rejected(solution: Solution, result: Result) -> list[dict[str, Any]]:
    if not solution.rejected:
        return []
    scan = result.scan.select(result.rows_of(solution))
    labels = [None] * len(scan) if scan.groups is None else scan.groups.tolist()
    return [
        {
            "group": labels[row := rejection.rows[0]],
            "place": scan.place(row),
            "file": str(scan.row_files[row]),
            "line": None if scan.lines is None else int(scan.lines[row]) or None,
            "cause": rejection.cause,
            "error_db": rejection.error_db,
        }
        for rejection in solution.rejected
    ]


def _describe(region: Region) -> dict[str, Any]:
    return {
        "fraction_of_sphere": region.fraction,
        "theta_deg": region.theta_range_deg(np.arange(0, 360, 5)),
        "theta_deg_by_phi_deg": {phi: region.theta_range_deg(phi) for phi in range(0, 360, 45)},
    }


def _limit(judgement: Judgement, result: Result) -> dict[str, Any]:
    checks = [_check(check) for check in judgement.checks]
    limit = asdict(judgement.limit)
    if limit["reference_uncertainty_db"] is None:
        terms = (standard_terms(judgement.limit.level_key or "", s) for s in result.solutions)
        limit["reference_uncertainty_db"] = max(math.hypot(*each.values()) for each in terms)
    return {**limit, "outcome": judgement.outcome, "frequencies": checks}


def _check(check: Check) -> dict[str, Any]:
    numbers = zip(("value", "low", "high"), check.interval or [math.nan] * 3, strict=True)
    return {
        "frequency_hz": check.frequency_hz,
        **({} if check.state is None else {"state": check.state}),
        "outcome": check.outcome,
        **{key: number if math.isfinite(number) else None for key, number in numbers},
        "cause": check.cause,
    }
