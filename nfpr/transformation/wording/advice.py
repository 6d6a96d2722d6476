"""What an antenna engineer can do about each finding."""

import numpy as np

from nfpr.arrays import Real
from nfpr.directions import unit
from nfpr.measurement.scan import Scan
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Finding, Topic
from nfpr.retrieval.assessment.statements import statement
from nfpr.transformation.modelling.extent import Extent
from nfpr.units import decibels

_CURES = {
    Topic.UNDETERMINED: "Take more samples.",
    Topic.OPEN_CHANNELS: (
        "Find them once with nfpr calibrate, from a generous scan on a sphere, and give the probe "
        "file that it writes."
    ),
    Topic.NOT_CONVERGED: "The result may be further off than its estimate says.",
    Topic.RIVAL: "More samples, or groups that reach in a second direction, would tell them apart.",
    Topic.WEAK_PHASES: "A wider spacing of the probe's elements, or more samples, would help.",
    Topic.UNEVEN_NOISE: "That points to drift, echoes or positioning: look at near_field.png.",
    Topic.UNEXPLAINED: (
        "If that is more than the noise, check the positions, the step, the channel calibration "
        "and the time convention."
    ),
}
# A turn belongs to the polarisation if that explains this share of it.
_BY_POLARISATION = 0.8


def reason(finding: Finding, scan: Scan) -> str:
    """A finding about a scan, and its cure."""
    if finding.topic is Topic.UNTIED:
        return _untied(finding.facts["angles"], scan)
    return f"{statement(finding)} {_CURES.get(finding.topic, '')}".strip()


def _untied(angles: Real, scan: Scan) -> str:
    directions, weights = unit(scan.polarisations), np.abs(scan.readings)
    products = (directions[:, :, None] * directions[:, None]).reshape(-1, 9) * weights[:, None]
    left = weights * angles - products @ np.linalg.lstsq(products, weights * angles)[0]
    if np.sum(left**2) < (1 - _BY_POLARISATION) * np.sum((weights * angles) ** 2):
        return (
            "Nothing in the data ties the phase of one polarisation to that of the other. The "
            "axial ratio, the tilt and the co- and cross-polar patterns are open. Directivity, "
            "pointing and beamwidths hold if the beam is near the axis. Add a few stops with the "
            "probe rolled by 45°, or use a probe that reads both polarisations at once."
        )
    return (
        "Nothing in the data ties the phase of one part of the scan to the rest. Levels hold in "
        "directions that one part alone sees, and phases and the directivity do not. Add stops "
        "between the parts, or widen the probe so that it bridges them."
    )


def on_the_surface(extent: Extent, given: Sources | None) -> str | None:
    """What to say of the surface, if anything."""
    center = ",".join(f"{length:g}" for length in extent.found.center_m)
    flags = f"--sources {extent.found}" + f" --center {center}" * any(extent.found.center_m)
    if given is None:
        return f"The scan shows the antenna within {extent.found} m, centred at ({center}) m."
    if extent.outside:
        return (
            f"The source surface {given} is too small: {decibels(extent.outside) / 2:.0f} dB of "
            f"the power comes from beyond it, from the antenna, its mount or an echo. The pattern "
            f"includes that. {flags} would do, or leave the surface out."
        )
    if extent.used is not given:
        return (
            f"The source surface {given} is larger than the antenna needs. {flags} would do, and "
            "the valid region is that of this surface."
        )
    return None
