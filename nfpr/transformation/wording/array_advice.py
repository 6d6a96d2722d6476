"""What self-calibration did and what it left open, in words."""

import numpy as np
import pandas as pd

from nfpr.constants import wavelength_m
from nfpr.measurement.probe import Probe
from nfpr.measurement.survey import Survey
from nfpr.retrieval.calibration.outcome import Calibration
from nfpr.retrieval.calibration.parameters import Block
from nfpr.units import decibels, format_frequency

# A phase of 2° between two elements can cost an RD of −20 dB.
_OPEN_PHASE = np.radians(2)
ECHO = "an echo between probe and antenna"


def remarks(found: Calibration, array: Survey, turned_off: bool) -> list[str]:
    """The sentences for a solution's reasons."""
    said = []
    if found.corrected:
        parts = [_corrected(block, found, array) for block in found.corrected]
        if found.echo > 1e-3:
            parts.append(f"{ECHO} of {decibels(found.echo):.0f} dB")
        said.append(f"Self-calibration corrected {_listed(parts)}.")
    if found.suspected and turned_off:
        parts = [_name(block, array) for block in found.suspected]
        said.append(
            f"The probe seems to differ from its description in {_listed(parts)}. Give its "
            "calibration in the probe file, or use --self-calibrate."
        )
    return said


def on_open_phases(found: Calibration, array: Survey) -> str | None:
    """What to say if the phases between the channels were taken on trust."""
    probe = array.probe
    is_calibrated = probe.calibrations or any(e.calibration != 1 for e in probe.elements)
    if found.open_phase <= _OPEN_PHASE or found.corrected or is_calibrated:
        return None
    text = (
        "This scan cannot fully check the phases between the channels: it would take some for a "
        "tilted or shifted beam. The verdict holds only if they are equal."
    )
    cure = "give their calibration in the probe file, as nfpr calibrate finds it on a sphere."
    if not found.blind_error:
        return f"{text} If they may not be, {cure}"
    return (
        f"{text} An unseen 1° would add an error of {decibels(found.blind_error):.0f} dB. To check "
        "them, repeat a tenth of the stops, near the beam, with the probe rolled by 180°. Or "
        f"{cure}"
    )


def on_the_distance(found: Calibration, array: Survey) -> str | None:
    """What to say if a wrong distance explains the data as well as a wrong probe would."""
    if "distance" not in found.rivals:
        return None
    error_m = found.rivals["distance"] * wavelength_m(array.scan.frequencies_hz[0])
    return (
        f"The probe seems {1e3 * abs(error_m):.3g} mm {'further' if error_m > 0 else 'nearer'} "
        "than stated, or else all its spacings are off in proportion. Check the radius. The "
        "estimated error includes this."
    )


def calibration_table(probe: Probe) -> pd.DataFrame:
    """One row for each frequency and channel, with standard deviations."""
    rows = []
    for frequency_hz, found in probe.calibrations.items():
        factors = found.mixing.diagonal()
        spreads = found.mixing_uncertainty.diagonal() / np.abs(factors) / np.sqrt(2)
        leaks = np.abs(found.mixing - np.diag(factors)).max(axis=1) / np.abs(factors)
        shifts_mm = 1e3 * np.linalg.norm([found.shifts_m, found.shift_uncertainty_m], axis=2)
        rows += [
            {
                "Frequency": format_frequency(frequency_hz),
                "Channel": channel,
                "Gain": f"{decibels(factors[n]):+.2f} ± {decibels(1 + spreads[n]):.2f} dB",
                "Phase": f"{np.angle(factors[n], deg=True):+.2f} ± {np.degrees(spreads[n]):.2f}°",
                "Coupling": f"{decibels(leaks[n]):.1f} dB" if leaks[n] else "none",
                "Shift": f"{shifts_mm[0, n]:.2f} ± {shifts_mm[1, n]:.2f} mm",
                "Turn": f"{found.turns_deg[n]:+.2f} ± {found.turn_uncertainty_deg[n]:.2f}°",
            }
            for n, channel in enumerate(probe.channels)
        ]
    return pd.DataFrame(rows)


def _name(block: Block, array: Survey) -> str:
    if block.element is None:
        return "coupling" if block.kind == "coupling" else f"the channels' {block.kind}"
    aspect = "place" if block.kind == "shift" else "polarisation"
    return f"the {aspect} of element {array.probe.channels[block.element]}"


def _corrected(block: Block, found: Calibration, array: Survey) -> str:
    assert found.faults is not None
    mixing, shifts, turns = found.faults
    factors = mixing.diagonal()
    if block.kind == "gains":
        size = f"up to {np.abs(decibels(factors)).max():.2f} dB"
    elif block.kind == "phases":
        size = f"up to {np.abs(np.angle(factors, deg=True)).max():.1f}°"
    elif block.kind == "coupling":
        size = f"up to {decibels((mixing - np.diag(factors)) / factors[:, None]).max():.0f} dB"
    elif block.kind == "shift":
        wavelength = wavelength_m(array.scan.frequencies_hz[0])
        size = f"{1e3 * wavelength * np.linalg.norm(shifts[block.element]):.3g} mm"
    else:
        size = f"{np.degrees(turns[block.element]):+.1f}°"
    return f"{_name(block, array)} ({size})"


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
