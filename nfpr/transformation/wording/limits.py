"""Limits and their outcomes, as text."""

from nfpr.farfield.beam import COMPONENTS
from nfpr.transformation.judging.limits import Judgement, Limit
from nfpr.transformation.reconstruction import case_name
from nfpr.transformation.wording.figures import interval_text
from nfpr.units import format_frequency


def limit_rows(judgements: list[Judgement]) -> list[tuple[str, str, str]]:
    """Each limit, its outcome, and what was found at the frequency that decides."""
    return [(demand(j), j.outcome, _finding(j)) for j in judgements]


def demand(judgement: Judgement) -> str:
    """What a limit asks for."""
    limit, has_states = judgement.limit, any(check.state for check in judgement.checks)
    name, unit = limit.kind[:2]
    aim = "the commanded direction, or else " * has_states
    aim += "θ = {:g}°, φ = {:g}°".format(*limit.boresight_deg)
    if limit.mask is not None:
        text = _mask(limit, aim)
    elif limit.least is not None and limit.most is not None:
        text = f"{name} between {limit.least:g} and {limit.most:g}{unit}"
    elif limit.least is not None:
        text = f"{name} at least {limit.least:g}{unit}"
    else:
        text = f"{name} at most {limit.most:g}{unit}"
    text += f" from {aim}" * (limit.figure == "pointing_error_deg")
    if limit.band_hz is not None:
        text += ", " + " to ".join(dict.fromkeys(map(format_frequency, limit.band_hz)))
    return text


def _mask(limit: Limit, aim: str) -> str:
    mask = limit.mask
    assert mask is not None
    span = f"{mask.angles_deg[0]:g}° to {mask.angles_deg[-1]:g}°"
    if mask.is_cone:
        where = f"{span} from {aim}"
    elif mask.plane:
        where = f"in the {mask.plane}-plane, {span} from the peak"
    elif mask.phi_deg is not None:
        where = f"at φ = {mask.phi_deg:g}°, θ from {span}"
    else:
        where = f"at θ = {mask.theta_deg:g}°, φ from {span}"
    level = {"relative": "level", "eirp": "EIRP"}.get(mask.level, mask.level)
    return f"Mask on the {COMPONENTS[mask.component]} {level}, {where}"


def _finding(judgement: Judgement) -> str:
    if (worst := judgement.worst) is None:
        return "no frequency was measured in this band"
    measured = [check for check in judgement.checks if not check.is_gap]
    if worst.is_gap:
        rest = Judgement(judgement.limit, tuple(measured))
        return f"{worst.cause}. Where it was measured, it is {rest.outcome}: {_finding(rest)}"
    count, frequency = len(measured), case_name(worst.frequency_hz, worst.state)
    alike = sum(check.outcome == worst.outcome for check in measured)
    if worst.interval is None:
        return str(worst.cause) + f" at {frequency}" * (alike < count)
    text = "a margin of " * (judgement.limit.mask is not None)
    text += f"{interval_text(worst.interval, judgement.limit.kind)} at {frequency}"
    cases = "frequencies" if worst.state is None else "cases"
    text += f", {worst.cause}" * bool(worst.cause)
    return text + f"; {worst.outcome} at {alike} of {count} {cases}" * (alike < count)
