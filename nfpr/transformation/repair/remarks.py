"""Put what was found among a solution's reasons: the likeliest cause first, and none against it."""

import math
from dataclasses import replace

from nfpr.retrieval.assessment.findings import Verdict
from nfpr.retrieval.calibration.parameters import OF_THE_POSITIONER
from nfpr.transformation.repair.checks import Suspicion, Weight
from nfpr.transformation.repair.mistakes import Mistake
from nfpr.transformation.result import Solution
from nfpr.units import decibels

# Measured scans that are described rightly leave less than this, echoes and all.
_POOR_RESIDUAL_DB = -22.0
_SLOW = {
    "level_drift_db": "a drift of the level by {:+.2f} ± {:.2f} dB from the first row to the last",
    "phase_drift_deg": "a drift of the phase by {:+.1f} ± {:.1f}° from the first row to the last",
    "compression_db": "a compression of the receiver by {:.2f} ± {:.2f} dB at the peak",
    "distance_m": "the radius, or the probe's distance, by {:+.1f} ± {:.1f} mm",
    "axis_gap_m": "a θ axis that misses the φ axis by {:+.2f} ± {:.2f} mm",
    "theta_zero_deg": "the zero of θ, by {:+.2f} ± {:.2f}°",
    "aim_theta_m": "a probe that aims {:+.2f} ± {:.2f} mm past the centre, along θ",
    "aim_phi_m": "a probe that aims {:+.2f} ± {:.2f} mm past the centre, along φ",
}
_SIGNS = {
    "drift": "a drift of the level",
    "phase drift": "a drift of the phase",
    "compression": "compression in the receiver",
    "distance": "a wrong radius",
    "axis gap": "axes that miss each other",
    "theta zero": "a wrong zero of θ",
    "aim in theta": "a probe that aims past the centre",
    "aim in phi": "a probe that aims past the centre",
}
_SLOW_CURES = {
    "level_drift_db": "Let the instruments warm up.",
    "phase_drift_deg": "Keep the cables still and the temperature steady.",
    "compression_db": "Lower the source level.",
    "distance_m": "Check hull.radius, and the probe's offsets: a wrong scale looks alike.",
    "axis_gap_m": "Align the positioner's axes.",
    "theta_zero_deg": "Set θ to zero where the probe lies on the φ axis.",
    "aim_theta_m": "Aim the probe's roll axis at the point where the positioner's axes meet.",
    "aim_phi_m": "Aim the probe's roll axis at the point where the positioner's axes meet.",
}


def fits_poorly(solution: Solution) -> bool:
    """Whether the readings may not be what their description says."""
    return solution.residual_db > _POOR_RESIDUAL_DB or solution.verdict == Verdict.UNRELIABLE


def with_causes(
    solution: Solution, suspicions: list[Suspicion], mistakes: list[Mistake]
) -> Solution:
    """A cause that voids the fit takes the place of everything that the fit suggested."""
    texts = {w: [s.text for s in suspicions if s.weight is w] for w in Weight}
    is_garbled = solution.residual_db > _POOR_RESIDUAL_DB
    causes = texts[Weight.FAULT] + texts[Weight.ODD] * (is_garbled and not mistakes)
    if mistakes and not causes:
        causes = [_mistake(mistakes)]
    if causes := causes or texts[Weight.HINT] * is_garbled:
        void = "Until that is put right, the pattern and its figures do not hold."
        return replace(solution, verdict=Verdict.UNRELIABLE, reasons=(*causes, void), budget={})
    for text in texts[Weight.RISK] * (solution.verdict != Verdict.RELIABLE):
        solution = solution.remarked(text, first=True)
    for text in texts[Weight.ODD]:
        solution = solution.remarked(text, Verdict.MARGINAL, first=True)
    return solution


def _mistake(mistakes: list[Mistake]) -> str:
    first, *others = mistakes
    text = f"The readings fit much better if {first.what}. {first.cure}."
    for other in others:
        text += f" They fit as well if {other.what}. {other.cure}."
    return text + " The scan cannot tell these apart, so check on the range." * bool(others)


def with_corrections(solution: Solution, undetermined: tuple[str, ...]) -> Solution:
    """The solution with a word on the slow faults that were corrected, or that could not be."""
    if undetermined:
        signs = " and ".join(dict.fromkeys(_SIGNS[kind] for kind in undetermined))
        cure = "with a lower source level and a range that has warmed up"
        if OF_THE_POSITIONER.keys() >= {*undetermined}:
            cure = "after a check of the positioner's alignment and its radius"
        text = (
            f"The scan shows signs of {signs}, and cannot determine the size. The directivity may "
            f"be further off than its ± says. Scan again {cure}, and compare."
        )
        return solution.remarked(text, Verdict.MARGINAL, solution.verdict != Verdict.UNRELIABLE)
    if not (found := solution.corrections):
        return solution
    parts = [
        _SLOW[name].format(*(value * (1e3 if name.endswith("_m") else 1) for value in values))
        for name, values in found.items()
    ]
    cures = " ".join(dict.fromkeys(_SLOW_CURES[name] for name in found))
    text = f"Corrected: {'; '.join(parts)}. The error includes what remains. {cures}"
    return solution.remarked(text, first=solution.verdict != Verdict.UNRELIABLE)


def with_margin(solution: Solution, slow_error: float) -> Solution:
    """Noise averages out of the directivity. An RD that is left of slow faults counts in full."""
    if (margin_db := solution.directivity_uncertainty_db) is None:
        return solution
    more_db = float(decibels(1 + 2 * slow_error))
    return replace(solution, directivity_uncertainty_db=math.hypot(margin_db, more_db))


def with_unchecked(solution: Solution, is_planar: bool) -> Solution:
    """The solution of a fully coherent scan, with what such a scan has to take on trust."""
    change = "mirror the beam" if is_planar else "change the pattern"
    text = (
        "A fully coherent scan cannot check its time convention or its distance. With exp(−iωt) "
        f"readings, --time-convention physics would {change} and reverse the hand of polarisation."
    )
    has_a_hand = solution.figures.polarisation in ("RHCP", "LHCP")
    return solution.remarked(text, first=has_a_hand and solution.verdict == Verdict.RELIABLE)
