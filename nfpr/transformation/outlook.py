"""What a sweep will ask of the machine, and what would make it faster."""

from nfpr.measurement.planes import plane_normal
from nfpr.measurement.scan import Scan
from nfpr.radiation.rings import find_rings
from nfpr.runtime.forecast import Outlook
from nfpr.transformation.settings import Settings

# The first fit of the phases has ended at 0.2 to 0.4 of the time of a frequency.
_FIRST_FIT, _FIRST_FIT_SHARE = "Fitting the phases and the model", 0.3
# The model may grow beyond the first one, whose memory is known.
_GROWTH = 2.0


def sweep_outlook(scan: Scan, has_surface: bool, settings: Settings, first_bytes: float) -> Outlook:
    """The outlook, if the first model of a frequency takes up to ``first_bytes``."""
    sweep_hz = scan.sweep_hz
    rows = scan.at(sweep_hz[-1])
    advice = [
        "A tighter surface in --sources gives fewer unknowns."
        if has_surface
        else "A tight surface in --sources saves the search for the antenna."
    ]
    if settings.operator not in ("auto", "fft"):
        advice.append(f"Without --operator {settings.operator}, nfpr chooses the fastest one.")
    elif plane_normal(rows) is None and find_rings(rows, symmetric=True) is None:
        advice.append("Stops in equal steps of azimuth about the z axis solve faster than these.")
    if len(sweep_hz) > 1:
        advice.append(
            f"--frequency takes one of the {len(sweep_hz)} frequencies, and --scheduler spreads "
            "them over a cluster."
        )
    return Outlook(_GROWTH * first_bytes, _FIRST_FIT, _FIRST_FIT_SHARE, advice)
