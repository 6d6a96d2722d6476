"""The errors that no scan of a kind can see: how large they may be, and what they would do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from nfpr.arrays import Complex
from nfpr.errors import InputError
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.probe import Probe
from nfpr.transformation.effects import Effect, Sample, level_db
from nfpr.transformation.reconstruction import Reconstruction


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
        probe_pattern_db: The probe's level 60° off its axis, against its model. None: 0.3 dB if the
            probe's response is given. If it is not, 2.5 dB, which is about how far an open
            waveguide lies from the ideal dipole that then stands for it.
        probe_cross_polar_db: The cross-polar response on its axis that its model lacks.
        unseen_power_db: The share of the radiated power that leaves where the scan does not look,
            as behind a plane or beyond a cylinder's ends. None: behind a plane, one over the root
            of the directivity, from 5 to 25 %. Elsewhere 10 % for a gap of half of the sphere,
            and less in proportion.

    Example:
        >>> tolerances = nfpr.Tolerances(distance_m=0.2e-3, probe_cross_polar_db=-40)
    """

    pass_phase_deg: float = 2.0
    warp_m: float = 5e-5
    roll_zero_deg: float = 0.2
    distance_m: float = 1e-3
    probe_pattern_db: float | None = None
    probe_cross_polar_db: float = -50.0
    unseen_power_db: float | None = None

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise InputError(
                    f"the tolerance {name} must lie between {least:g} and {most:g}, not {value:g}"
                )


_RANGES = {
    "pass_phase_deg": (0, 360),
    "warp_m": (0, 1),
    "roll_zero_deg": (0, 90),
    "distance_m": (0, 10),
    "probe_pattern_db": (0, 40),
    "probe_cross_polar_db": (-400, -1),
    "unseen_power_db": (-400, -1),
}


def in_force(tolerances: Tolerances, probe: Probe | None, solution: Reconstruction) -> Tolerances:
    """The tolerances with every default filled in, for a probe and a pattern."""
    is_described = probe and all(element.response is not None for element in probe.elements)
    if tolerances.probe_pattern_db is None:
        tolerances = replace(tolerances, probe_pattern_db=0.3 if is_described else 2.5)
    if (unseen := 1 - solution.pattern.valid_region.fraction) == 0:
        return replace(tolerances, unseen_power_db=None)
    if tolerances.unseen_power_db is not None:
        return tolerances
    share = 0.1 * min(2 * unseen, 1)
    if solution.pattern.front_only:
        # What passes an aperture's edge goes with its perimeter over its area, and so as 1/√D.
        share = float(np.clip(10 ** (-solution.figures.directivity_dbi / 20), 0.05, 0.25))
    return replace(tolerances, unseen_power_db=10 * math.log10(share))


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
    pass_turns_deg: Sequence[float],
) -> dict[str, Effect]:
    """The effect of each tolerance that applies, in closed form.

    Args:
        tolerances: Those in force.
        sample: The far field, in the frame of the ``geometry``.
        radius_m: The antenna's.
        pass_turns_deg: The phases by which one polarisation may be off against the other.
    """
    k, distance_m = math.tau / float(geometry.wavelength_m), float(np.abs(geometry.levels_m).mean())
    is_cylinder = not geometry.is_planar and np.abs(geometry.outward[:, 2]).max() < 1e-3
    # From a curved hull the antenna fills this sine, and only so much of an error varies across it.
    filled = 1.0 if geometry.is_planar else min(radius_m / distance_m, 1)
    curved = 0.0 if geometry.is_planar else filled**2 * _PARABOLA
    # The squared sine of the angle at which the probe receives each direction's plane wave.
    heights = sample.directions[:, 2:] ** 2
    oblique = 1 - heights if geometry.is_planar else heights * is_cylinder
    slope = (10 ** ((tolerances.probe_pattern_db or 0) / 20) - 1) / math.sin(math.radians(60)) ** 2
    turned = np.cross(sample.directions, sample.fields)[None]
    spreading_db = level_db(
        0.0 if geometry.is_planar else tolerances.distance_m / distance_m / (1 + is_cylinder)
    )
    effects = {
        "warp_m": _of_a_ripple(k * tolerances.warp_m * filled),
        "roll_zero_deg": sample.effect(math.radians(tolerances.roll_zero_deg) * turned),
        # On a plane, the distance changes only the far field's phase.
        "distance_m": Effect.total(
            [
                _of_a_ripple(k * tolerances.distance_m * curved / 2),
                Effect(gain_db=spreading_db, power_db=spreading_db),
            ]
        ),
        "probe_pattern_db": Effect.total(
            [sample.effect(slope * oblique * sample.fields[None]), _of_a_taper(slope * curved)]
        ),
        "probe_cross_polar_db": sample.effect(
            1j * 10 ** (tolerances.probe_cross_polar_db / 20) * turned
        ),
    }
    if pass_turns_deg and (geometry.is_planar or is_cylinder) and not _ties_the_passes(geometry):
        second = _second_pass(sample, geometry.is_planar)
        effects["pass_phase_deg"] = Effect.worst(
            _of_a_turn(sample, second, turn_deg) for turn_deg in pass_turns_deg
        )
    if tolerances.unseen_power_db is not None:
        unseen_db = -10 * math.log10(1 - 10 ** (tolerances.unseen_power_db / 10))
        effects["unseen_power_db"] = Effect(directivity_db=unseen_db, power_db=unseen_db)
    return {f"assumed_{name}": effect for name, effect in effects.items()}


def _of_a_ripple(phase: float) -> Effect:
    """An RMS phase error of the aperture lowers the peak as Ruze's equation says."""
    loss_db = 10 * math.log10(math.e) * phase**2
    return Effect(loss_db, loss_db, _PAIRED * phase)


def _of_a_taper(level: float) -> Effect:
    """An RMS error of the aperture's level moves the peak by no more than itself."""
    return Effect(level_db(level), level_db(level), _PAIRED * level, power_db=level_db(level))


def _ties_the_passes(geometry: ScanGeometry) -> bool:
    """A third roll, or the normal component, reads both polarisations in one number."""
    polarisations = geometry.scan.polarisations
    normal = np.vecdot(polarisations, geometry.outward) ** 2 / np.vecdot(
        polarisations, polarisations
    )
    rolls = geometry.crossed[geometry.reference_rows]
    return bool(normal.max() > 0.5 or len(np.unique(rolls.round(1))) > 2)


def _second_pass(sample: Sample, is_planar: bool) -> Complex:
    """The part of the far field that comes from Ey on a plane, or from Eφ on a cylinder."""
    if is_planar:
        _, v, w = sample.directions.T
        slopes = np.column_stack([0 * v, 1 + 0 * v, -v / np.maximum(w, 1e-3)])
        return sample.fields[:, 1:2] * slopes
    around = np.cross(sample.directions, [0, 0, 1])
    squares = np.maximum(np.vecdot(around, around), 1e-30)
    return around * (np.vecdot(around, sample.fields) / squares)[:, None]


def _of_a_turn(sample: Sample, part: Complex, turn_deg: float) -> Effect:
    """A turn of one part's phase changes the polarisation, and the total level only a little."""
    change = (np.exp(1j * math.radians(turn_deg)) - 1) * part
    growth = np.linalg.norm(sample.fields + change, axis=1) / sample.levels - 1
    of_level, whole = map(sample.effect, (growth[None, :, None] * sample.fields, change[None]))
    return of_level._replace(cross_polar=whole.cross_polar, ellipticity=whole.ellipticity)
