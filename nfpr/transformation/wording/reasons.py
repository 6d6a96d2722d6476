"""A solution's findings in words: what was found, and what an antenna engineer can do about it."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, TypeVar

from nfpr.measurement.gating import Gate
from nfpr.measurement.scan import Scan
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict, ranked, worst
from nfpr.retrieval.assessment.statements import statement
from nfpr.terms.catalogue import kind_of
from nfpr.terms.processes import Process
from nfpr.transformation.reconstruction import Reconstruction
from nfpr.units import format_frequency

R = TypeVar("R", bound=Reconstruction)
_MOST_NAMED = 5

_UNIT = (
    "A unit seems wrong: the probe is {distance_m:.4g} m from the origin, which is "
    "{wavelengths:g} wavelengths at {frequency}. "
)
_CABLES = (
    "This scan cannot fully check the phases between the channels, because a difference between "
    "them looks like a tilted or shifted beam. The verdict holds only if the channels are equal. "
)
_CALIBRATE = "give their calibration in the probe file, as nfpr calibrate finds it on a sphere."
_UNCHECKED = (
    "This scan cannot check its time convention or its distance. It is taken as exp(+jωt). If your "
    "readings follow exp(−iωt), give --time-convention physics, which would {change} and reverse "
    "the hand of polarisation. To check, add an adapter to a cable: under exp(+jωt) the phase "
    "falls."
)
_FILTER = (
    "The mode filter keeps the degrees up to {degree} about ({center}) m. It removed "
    "{removed_db:.0f} dB of the power"
)
# The findings that only an antenna's scan can have.
_TEXTS = {
    Topic.RADIANS: (
        "The phases are radians that were read as degrees: all lie between {low_deg:.2f}° and "
        "{high_deg:.2f}°, and they wrap there. End the title of their column in _rad, or give it "
        "such a title under the campaign's key columns."
    ),
    Topic.LINEAR_AS_DB: (
        "The levels are linear magnitudes that were read as dB: all lie between {low_db:.2g} and "
        "{high_db:.3g} dB, and none is negative. In a scan table, call their column magnitude. In "
        "a campaign, correct its title under the key columns, or the key values."
    ),
    Topic.ONLY_NOISE: (
        "The readings look like noise at {level_db:.0f} dB: the level at one stop has nothing to "
        "do with that at the next. Check that the source was on, that the cables are connected, "
        "and that this is the right trace. A step that is far too coarse looks the same."
    ),
    Topic.SINGLE_LINE: (
        "All stops lie on one straight line, {length_mm:.4g} mm long, and a line does not "
        "determine a pattern. Scan a surface. If you did, check the columns of the positions."
    ),
    Topic.REVERSED_POLARISATION: (
        "One polarisation has the wrong sign: around the pole at θ = {pole_deg}°, the readings "
        "are one field only if Eφ is reversed. Negate the readings of Eφ, or in a campaign set "
        "hull.axes.roll = {{ sense = -1 }}. A φ axis that runs the other way looks the same and "
        "mirrors the pattern, so check on the range which of the two it is."
    ),
    Topic.ENDS_IN_THE_BEAM: (
        "The scan is unfinished, or far off centre: one edge lies in the beam, while the "
        "opposite edge is {far_db:.0f} dB down. Measure the rest of the plane."
    ),
    Topic.UNFINISHED: (
        "The scan seems unfinished: after {lines} lines of {usual} readings, the last has only "
        "{last}. Measure the remaining stops, or check that the file was copied whole."
    ),
    Topic.DEAD_CHANNEL: (
        "Channel {name} is dead: it reads {down_db:.0f} dB less than its neighbours. Check its "
        "cable and its port, or take that element out of the probe file and the traces."
    ),
    Topic.DEAD_ROLL: (
        "The readings {name} are dead: they are {down_db:.0f} dB below the others. Check the "
        "cable, the rotary joint and the switch, and measure that polarisation again."
    ),
    Topic.SAME_PASS_TWICE: (
        "The two polarisations read the same everywhere. Either the probe was not rolled between "
        "the passes, or the antenna is slanted by exactly 45°. One stop in the beam at a roll of "
        "135° tells them apart: a slanted antenna reads nothing there."
    ),
    Topic.MISTAKE: "{explanations} Check on the range: {checks}.",
    Topic.MISTAKES_UNTRIED: "The usual mistakes could not be ruled out. {cause}",
    Topic.CLIPPED: (
        "The receiver clips{which}: the {count} strongest readings have the same level. Lower the "
        "source level or add an attenuator, and measure the beam again."
    ),
    Topic.LENGTH_UNIT: _UNIT
    + (
        'A length without a unit is in metres: for millimetres, write "{distance_m:.4g}mm" in a '
        "campaign, or end the titles of the columns in _mm."
    ),
    Topic.FREQUENCY_UNIT: _UNIT + "Check the unit of the frequency, and the lengths'.",
    Topic.ANGLE_UNIT: (
        "A unit seems wrong: the positioner turns only {span_deg:.2f}°. If the angles are in "
        "radians, end the titles of their columns in _rad."
    ),
    Topic.VOID: "Until that is put right, the pattern and its figures do not hold.",
    Topic.COARSE_PLANE: (
        "The step is too coarse for all but a narrow beam: it is {step:.2f} wavelengths at "
        "{frequency}. Use {widest_mm:.3g} mm or less."
    ),
    Topic.COARSE_SPHERE: (
        "The step is too coarse for an antenna that fills {surface} at {frequency}: that takes "
        "over {needed:.0f} readings, and the scan has {rows}. On a sphere, use a step of "
        "{step_deg:.1f}° or less."
    ),
    Topic.CONVERGES: (
        "The wave converges beyond the scan, so the phases seem to have the other time convention. "
        'Switch it: set readings.time_convention = "physics" or give --time-convention physics (or '
        "drop that, if it is set). If the antenna does focus its beam there, give its aperture "
        "with --sources."
    ),
    Topic.SIDE_ASSUMED: (
        "One plane cannot show on which side of it the antenna is, and the origin does not say. "
        "It is taken to face up the axis. If it faces down, the pattern is the mirror image: "
        "say where the probe looks with the columns nx, ny, nz."
    ),
    Topic.NO_VALID_REGION: (
        "The pattern is valid in almost no direction: the scan is hardly larger than the antenna. "
        "Scan a larger area."
    ),
    Topic.SMALL_SURFACE: (
        "The source surface {given} is too small: {outside_db:.0f} dB of the power comes from "
        "beyond it, from the antenna, its mount or an echo. The pattern includes that. {flags} "
        "would do, or leave the surface out."
    ),
    Topic.FILTERED: f"{_FILTER}.",
    Topic.FILTER_CUTS: (
        f"{_FILTER}, and cuts into the antenna's own modes. Raise --mode-filter, or leave it out."
    ),
    Topic.GATE_CUTS: (
        "The time gate cuts into the direct path, which changes the readings by {cut_db:.0f} dB. "
        "Widen it, or give --time-gate auto."
    ),
    Topic.LEVELS_HOLD: (
        "The pattern's levels can be trusted, and its phases cannot: most of the error is in "
        "the far field's phase. The total level is right to about {levels_db:.0f} dB, and the "
        "directivity to its ±. Do not rely on the phase pattern, the phase centre or the aperture."
    ),
    Topic.UNTIED_PASSES: (
        "Nothing in the scan checks the phase between the two polarisations. The axial ratio and "
        "the cross-polar level assume that it held to tolerances.pass_phase_deg, and each degree "
        "more can move an axial ratio by 0.15 dB. A few stops in the beam with the probe rolled "
        "by 45° would settle it."
    ),
    Topic.UNTIED_POLARISATIONS: (
        "Nothing in the data ties the phase of one polarisation to that of the other, so the axial "
        "ratio, the tilt and the co- and cross-polar patterns are open. The total level and the "
        "directivity do not need that phase: apart from it, the estimated error is {error_db:.0f} "
        "dB. Add a few stops with the probe rolled by 45°, or use a probe that reads both "
        "polarisations at once."
    ),
    Topic.REJECTED: (
        "The fit leaves out {acquisitions} at odds with the rest: {named}. Measure again the stops "
        "in remeasure.csv, or give --keep-all to use every row."
    ),
    Topic.RANDOM_ERRORS: (
        "The readings hold errors that cannot be corrected: {processes}. Alone, they would cause "
        "an error of {error_db:.0f} dB, which the estimate includes. {process_cures}"
    ),
    Topic.WEAK_SEAM: (
        "The phases have a weak seam: few readings link two parts of the scan. To close it, "
        "measure the {stops} in remeasure.csv, {where}. That should lower the error by about "
        "{gain_db:.0f} dB. As many stops elsewhere would lower it by {average_db:.1f} dB."
    ),
    Topic.BLIND_TO_CABLES: _CABLES
    + (
        "An unseen 1° would add an error of {error_db:.0f} dB. To check them, repeat a tenth of "
        f"the stops, near the beam, with the probe rolled by 180°. Or {_CALIBRATE}"
    ),
    Topic.WEAK_CABLES: f"{_CABLES}If they may not be, {_CALIBRATE}",
    Topic.ONE_SURFACE: (
        "Magnitudes on one surface do not determine the phases. Scan a second one, about "
        "{further_mm:.3g} mm further from the antenna, and transform both together."
    ),
    Topic.POINTING_ASSUMED: (
        "Magnitudes can hardly tell a sideways shift between the planes from a tilted beam. The "
        "pointing assumes that there is none, and each millimetre would turn it by {turn_deg:.2g}°."
    ),
    Topic.HAND_UNCHECKED: _UNCHECKED,
    Topic.UNCHECKED: _UNCHECKED,
    Topic.OPEN_PATTERN: (
        "The samples leave the pattern uncertain: its estimated error is {error_db:.0f} dB. Use a "
        "smaller sample spacing, and measure both polarisations."
    ),
    Topic.OPEN_DIRECTIVITY: (
        "The scan does not determine the directivity, which may be {margin_db:.0f} dB off: much of "
        "the power leaves in directions that it does not cover. Scan a larger area, or come closer."
    ),
    Topic.BEAM_OUTSIDE: (
        "The pattern is {excess_db:.1f} dB stronger outside the valid region than at the peak "
        "that the figures describe."
    ),
    Topic.SINGLE_CUT: (
        "The scan is a single cut. It gives the pattern and the beamwidth along that cut, and no "
        "directivity. They hold if the antenna measures less than {height_mm:.3g} mm across the "
        "cut's plane, so that the probe is in its far field. For the rest, scan the whole sphere."
    ),
    Topic.NEGATIVE_LOSS: (
        "The cable's loss is given as {loss_db:.1f} dB, which is a gain. Is its sign wrong? A loss "
        "is positive, where the cable's S21 is negative. If the cable holds an amplifier, give "
        "--amplified. Until then, no limit on a level is judged."
    ),
    Topic.IMPOSSIBLE_LEVEL: (
        "The {name} comes out as {percent:.0f} %, which is impossible for a passive antenna. Check "
        "the standard's gain, the powers, and that both scans had the same source level. If the "
        "antenna holds an amplifier, give --amplified. Until then, no limit on a level is judged."
    ),
    Topic.NO_STANDARD: "There is no gain or power at this frequency: {cause}.",
    Topic.DOUBTFUL_REFERENCE: "The gain rests on a reference scan that is {verdict}.",
    Topic.MOUNTED: (
        "The pattern and its figures are in the antenna's own frame. Its z axis lies at θ = "
        "{boresight_deg[0]:.1f}°, φ = {boresight_deg[1]:.1f}° of the range{peak}, and it is "
        "twisted by {twist_deg:g}° about that axis."
    ),
    Topic.FOUND_SURFACE: (
        "The scan shows the antenna within {found} m, centred at ({center}) m{way}."
    ),
    Topic.LOOSE_SURFACE: (
        "The source surface {given} is larger than the antenna needs. {flags} would do, and the "
        "valid region is that of this surface."
    ),
    Topic.ONE_POLARISATION: (
        "One polarisation was measured, and the antenna is taken to have no other. So there is no "
        "cross-polar pattern and no axial ratio."
    ),
    Topic.TRUNCATED: (
        "The scan is truncated: the pattern is valid over {percent:.3g} % of the sphere. "
        "The directivity includes an estimate of the power outside that region."
    ),
}
# What follows the statement of a finding that any retrieval can have.
_CURES = {
    Topic.UNDETERMINED: "Take more samples.",
    Topic.UNTIED: (
        "The pattern's levels hold only in directions that one part alone covers, and its phases "
        "and the directivity do not hold. Add stops between the parts, or widen the probe "
        "so that it bridges them."
    ),
    Topic.CORRECTED: "{cures}",
    Topic.SUSPECTED: "{cures}",
    Topic.SUSPECTED_PROBE: "Give its calibration in the probe file, or use --self-calibrate.",
    Topic.OPEN_CHANNELS: (
        "Find them once with nfpr calibrate, from a generous scan on a sphere, and give the probe "
        "file that it writes."
    ),
    Topic.ABOVE_THE_NOISE: (
        "Multiple reflections between the probe and the antenna leave such a misfit too. A third "
        "surface, or a few phase differences, would help."
    ),
    Topic.NOT_CONVERGED: "The result may be further off than its estimate says.",
    Topic.RIVAL: "More samples, or {ties}, would tell them apart.",
    Topic.WEAK_PHASES: "{reach}, or more samples, would help.",
    Topic.UNEVEN_NOISE: (
        "That points to echoes, drift or positioning: look at near_field.png. A time gate or a "
        "mode filter can remove echoes."
    ),
    Topic.UNEXPLAINED: (
        "If that is more than the noise, check the positions, the step, the channel calibration "
        "and the time convention."
    ),
}


def _explanations(mistakes: tuple[tuple[str, str], ...]) -> dict[str, str]:
    (what, cure), *others = mistakes
    text = f"The readings fit much better if {what}. {cure}."
    text += "".join(f" They fit as well if {what}. {cure}." for what, cure in others)
    check = " The scan cannot tell these apart, and their patterns may have opposite hands."
    return {"explanations": text + check * bool(others)}


def _places(places: tuple[tuple[str, str], ...]) -> dict[str, str]:
    named = [f"{place} ({cause})" for place, cause in places[:_MOST_NAMED]]
    named += [f"and {len(places) - _MOST_NAMED} more"] * (len(places) > _MOST_NAMED)
    count = f"{len(places)} acquisitions" if places[1:] else "one acquisition"
    return {"named": "; ".join(named), "acquisitions": count}


def _way(facing: tuple[float, ...] | None) -> dict[str, str]:
    axes = [f"{'+' if f > 0 else '−'}{a}" for f, a in zip(facing or (), "xyz", strict=False) if f]
    way = axes[0] if len(axes) == 1 else "({})".format(", ".join(f"{f:.3f}" for f in facing or ()))
    return {"way": f", facing {way}" if facing else ""}


def _seam(seam: tuple[int, bool, str, float, float]) -> dict[str, str]:
    count, is_rolled, axis, *ends = seam
    unit = "°" if axis in "θφ" else " mm"
    span = " to ".join(dict.fromkeys(f"{end:z.0f}{unit}" for end in ends))
    where = f"at {axis} = {span}" + " and mostly between the scan's rolls" * is_rolled
    return {"where": where, "stops": f"{count} new stops" if count > 1 else "new stop"}


# Facts that are no plain numbers, and the words that stand for them in a text.
_SPELLINGS: dict[str, Callable[[Any], dict[str, str]]] = {
    "frequency_hz": lambda hz: {"frequency": format_frequency(hz)},
    "center_m": lambda lengths: {"center": ",".join(f"{length:g}" for length in lengths)},
    "channels": lambda names: {
        "which": f" in channel{'s' * (len(names) > 1)} {', '.join(names)}" * bool(names)
    },
    "is_planar": lambda flat: {"change": "mirror the beam" if flat else "change the pattern"},
    "sizes": lambda sizes: {"cures": " ".join(dict.fromkeys(kind_of(s[0]).cure for s in sizes))},
    "are_single": lambda are: (
        {"ties": "another surface", "reach": "A wider gap between the surfaces, less noise"}
        if are
        else {
            "ties": "groups that reach in a second direction",
            "reach": "A wider spacing of the probe's elements",
        }
    ),
    "mistakes": _explanations,
    "checks": lambda checks: {"checks": "; ".join(checks)},
    "places": _places,
    "facing": _way,
    "processes": lambda sizes: {
        "processes": "; ".join(Process(*size).phrase for size in sizes),
        "process_cures": " ".join(dict.fromkeys(Process(*size).cure for size in sizes)),
    },
    "seam": _seam,
    "follows_the_beam": lambda does: {"peak": ", where the beam's peak was found" * does},
}


def reason(finding: Finding) -> str:
    """A finding and its cure, in sentences."""
    facts = dict(finding.facts)
    for key in facts.keys() & _SPELLINGS:
        facts |= _SPELLINGS[key](facts[key])
    if "found" in facts:
        off_centre = f" --center {facts['center']}" * any(facts["center_m"])
        facts["flags"] = f"--sources {facts['found']}{off_centre}"
    if finding.topic in _TEXTS:
        return _TEXTS[finding.topic].format(**facts)
    return f"{statement(finding)} {_CURES.get(finding.topic, '').format(**facts)}".strip()


def gate_note(gate: Gate) -> str:
    """What a time gate did to a sweep."""
    return (
        f"The time gate keeps {1e9 * gate.start_s:+.2f} to {1e9 * gate.stop_s:+.2f} ns about the "
        f"direct path. It removed {gate.removed_db:.0f} dB of the power."
    )


def with_reasons(solution: R, scan: Scan) -> R:
    """The solution with its findings ranked and worded. The ``scan`` names its rows."""
    if solution.rejected:
        scan = scan.at(solution.frequency_hz)
        by_error = sorted(solution.rejected, key=lambda rejection: -rejection.error_db)
        places = tuple((scan.place(rejection.rows[0]), rejection.cause) for rejection in by_error)
        solution = solution.with_findings(Finding(Topic.REJECTED, facts={"places": places}))
    findings = ranked(solution.findings)
    return replace(solution, findings=findings, reasons=tuple(map(reason, findings)))


def with_reason(solution: R, finding: Finding) -> R:
    """A finished solution with one more finding. Those of earlier formats have only reasons."""
    reasons, more = [*solution.reasons], solution.with_findings(finding)
    place = ranked(more.findings).index(finding)
    if not solution.findings:
        more, place = replace(more, findings=()), len(reasons) * (more.verdict == solution.verdict)
    reasons.insert(place, reason(finding))
    return replace(more, findings=ranked(more.findings), reasons=tuple(reasons))


def without_reasons(solution: R, topics: Collection[Topic]) -> R:
    """A finished solution without its findings on some topics."""
    if all(finding.topic not in topics for finding in solution.findings):
        return solution
    findings = tuple(finding for finding in solution.findings if finding.topic not in topics)
    verdict, reasons = worst(Verdict.RELIABLE, *findings), tuple(map(reason, findings))
    return replace(solution, findings=findings, reasons=reasons, verdict=verdict)
