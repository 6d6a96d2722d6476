"""The errors that no scan of a kind can see: how large they may be, and what they would do."""

import math
from dataclasses import dataclass, fields

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.errors import InputError
from nfpr.measurement.geometry import ScanGeometry
from nfpr.transformation.effects import Effect, Sample, level_db


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """What a range holds to, at about 95 % confidence. They widen each ±, and never the verdict.

    The defaults are judgements of what a careful lab meets, and were fitted to no data.

    Attributes:
        pass_phase_deg: The phase between the two polarisations, where nothing ties them. A good
            cable or rotary joint holds 2°.
        warp_m: The RMS of a smooth warp of the surface that the probe moves on. A scanner that was
            aligned with a laser holds 0.05 mm.
        roll_zero_deg: The zero of the probe's roll. A spirit level sets it to 0.2°.
        distance_m: The probe's distance, as a rule measures it.
        probe_pattern_db: The probe's level 60° off its axis, against its model.
        probe_cross_polar_db: The cross-polar response on its axis that its model lacks.
    """

    pass_phase_deg: float = 2.0
    warp_m: float = 5e-5
    roll_zero_deg: float = 0.2
    distance_m: float = 1e-3
    probe_pattern_db: float = 0.3
    probe_cross_polar_db: float = -50.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value, is_level = getattr(self, field.name), field.name == "probe_cross_polar_db"
            if not math.isfinite(value) or (value >= 0 if is_level else value < 0):
                wanted = "negative" if is_level else "zero or more"
                raise InputError(f"the tolerance {field.name} must be {wanted}, not {value:g}")


# The key of each tolerance's effect. None of them is the key of an error term.
ASSUMED_KEYS = {f"assumed_{field.name}": field.name for field in fields(Tolerances)}
# A smooth error of the aperture's field is at worst one ripple, whose two lobes share its power.
_PAIRED = math.sqrt(0.5)
# The RMS about its mean of a parabola that reaches one at the rim of a disc.
_PARABOLA = math.sqrt(1 / 12)


def assumed_effects(
    tolerances: Tolerances,
    sample: Sample,
    geometry: ScanGeometry,
    radius_m: float,
    joins_passes: bool,
) -> dict[str, Effect]:
    """The effect of each tolerance that applies, in closed form.

    Args:
        sample: The far field, in the frame of the ``geometry``.
        radius_m: The antenna's.
        joins_passes: Some rows of the two polarisations are taken to share a phase.
    """
    k, distance_m = math.tau / float(geometry.wavelength_m), float(np.abs(geometry.levels_m).mean())
    is_cylinder = not geometry.is_planar and np.abs(geometry.outward[:, 2]).max() < 1e-3
    # From a curved hull the antenna fills this sine, and only so much of an error varies across it.
    filled = 1.0 if geometry.is_planar else min(radius_m / distance_m, 1)
    curved = 0.0 if geometry.is_planar else filled**2 * _PARABOLA
    # The squared sine of the angle at which the probe receives each direction's plane wave.
    heights = sample.directions[:, 2:] ** 2
    oblique = 1 - heights if geometry.is_planar else heights * is_cylinder
    slope = (10 ** (tolerances.probe_pattern_db / 20) - 1) / math.sin(math.radians(60)) ** 2
    turned = np.cross(sample.directions, sample.fields)[None]
    spreading = (
        0.0 if geometry.is_planar else tolerances.distance_m / distance_m / (1 + is_cylinder)
    )
    effects = {
        "warp_m": _of_a_ripple(k * tolerances.warp_m * filled),
        "roll_zero_deg": sample.effect(math.radians(tolerances.roll_zero_deg) * turned),
        # On a plane, the distance changes only the far field's phase.
        "distance_m": Effect.total(
            [_of_a_ripple(k * tolerances.distance_m * curved / 2), Effect(0, level_db(spreading))]
        ),
        "probe_pattern_db": Effect.total(
            [sample.effect(slope * oblique * sample.fields[None]), _of_a_taper(slope * curved)]
        ),
        "probe_cross_polar_db": sample.effect(
            1j * 10 ** (tolerances.probe_cross_polar_db / 20) * turned
        ),
    }
    if joins_passes and (geometry.is_planar or is_cylinder) and not _ties_the_passes(geometry):
        second = _across(sample, np.eye(3)[0 if geometry.is_planar else 2])
        turn = np.exp(1j * math.radians(min(tolerances.pass_phase_deg, 180))) - 1
        # A turn of one part's phase leaves the total level as it is.
        effect = sample.effect(turn * second[None])
        effects["pass_phase_deg"] = Effect(0, 0, 0, effect.cross_polar, effect.ellipticity)
    return {f"assumed_{name}": effect for name, effect in effects.items()}


def _of_a_ripple(phase: float) -> Effect:
    """An RMS phase error of the aperture lowers the peak as Ruze's equation says."""
    loss_db = 10 * math.log10(math.e) * phase**2
    return Effect(loss_db, loss_db, _PAIRED * phase)


def _of_a_taper(level: float) -> Effect:
    """An RMS error of the aperture's level moves the peak by no more than itself."""
    return Effect(level_db(level), level_db(level), _PAIRED * level)


def _ties_the_passes(geometry: ScanGeometry) -> bool:
    """A third roll, or the normal component, reads both polarisations in one number."""
    polarisations = geometry.scan.polarisations
    normal = np.vecdot(polarisations, geometry.outward) ** 2 / np.vecdot(
        polarisations, polarisations
    )
    rolls = geometry.crossed[geometry.reference_rows]
    return bool(normal.max() > 0.5 or len(np.unique(rolls.round(1))) > 2)


def _across(sample: Sample, axis: Real) -> Complex:
    """The part of the field that a probe along ``axis`` does not read."""
    across = np.cross(sample.directions, axis)
    squares = np.maximum(np.vecdot(across, across), 1e-30)
    return across * (np.vecdot(across, sample.fields) / squares)[:, None]
