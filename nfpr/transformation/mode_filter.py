"""The mode filter: an echo seems to come from far beside the antenna, so its degrees are high."""

import numpy as np

from nfpr.arrays import Real
from nfpr.farfield.modes import SphericalModes
from nfpr.farfield.pattern import Pattern
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.transformation.modelling.extent import radiation_center_m
from nfpr.units import decibels


def filtered(pattern: Pattern, degree: int, center_m: Real) -> tuple[Pattern, Finding]:
    """The pattern up to a degree about the antenna, and what that removed.

    The antenna lies at ``center_m`` or where the phase is flattest, whichever keeps more power.
    Echoes pull on the latter, so it is sought again without them.
    """
    about = [SphericalModes.of(pattern, center_m)]
    about.append(SphericalModes.of(pattern, radiation_center_m(about[0])))
    about.append(SphericalModes.of(pattern, radiation_center_m(about[1].truncated(degree))))
    modes = max(about, key=lambda found: found.power_w[: degree + 1].sum())
    removed = modes.power_w.sum(axis=1)[degree + 1 :] / modes.power_w.sum()
    facts = {
        "degree": degree,
        "center_m": tuple((modes.center_m.round(4) + 0.0).tolist()),
        "removed_db": float(decibels(np.sqrt(removed.sum()))),
    }
    # An echo spreads thinly over many degrees, while an antenna's spectrum runs on across the cut.
    # A symmetric antenna may leave out every other degree, so two count.
    at_best = Verdict.for_error(decibels(np.sqrt(removed[:2].sum() / 2)))
    topic = Topic.FILTERED if at_best == Verdict.RELIABLE else Topic.FILTER_CUTS
    return modes.truncated(degree).pattern(), Finding(topic, at_best, facts)
