"""What ties a scan to absolute levels, and how well each of these things is known."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import NamedTuple, TypeAlias

import numpy as np

from nfpr.errors import InputError
from nfpr.measurement.scan import Scan, describe_frequencies
from nfpr.transformation.judging.intervals import USUAL_CERTIFICATE_DB
from nfpr.transformation.result import Result
from nfpr.units import format_frequency

Known: TypeAlias = float | Mapping[float, float]
# A reference may have other frequencies than the antenna, if they are this close together. Over a
# wider gap, the ripple of a cable would go unseen.
_WIDEST_GAP = 0.01


class Quantity(NamedTuple):
    """What a value is called in messages and in the report, its unit, and its open range."""

    name: str
    unit: str
    low: float = -100
    high: float = 100


ASSUMED = {
    "reference_gain_dbi": Quantity("the reference antenna's gain", "dBi"),
    "reference_efficiency_db": Quantity("the reference antenna's efficiency", "dB", high=1e-9),
    "reference_s11_db": Quantity("the reference antenna's S11", "dB", -400, 0),
    "reference_power_dbm": Quantity("the reference antenna's power", "dBm"),
    "probe_gain_dbi": Quantity("the probe's gain", "dBi"),
    "cable_loss_db": Quantity("the cable's loss", "dB"),
    "input_power_dbm": Quantity("the input power", "dBm"),
    "s11_db": Quantity("the antenna's S11", "dB", -400, 0),
    "cone_deg": Quantity("the cone's half-angle", "°", 0, 180),
    "uncertainty_db": Quantity("the standard's uncertainty", "dB", -1e-9, 20),
    "power_uncertainty_db": Quantity("the uncertainty of a power", "dB", -1e-9, 20),
    "repeatability_db": Quantity("the repeatability of connections and level", "dB", -1e-9, 20),
    "port_s11_db": Quantity("the S11 of the range's port", "dB", -400, 0),
}
_NEEDS = {
    "reference": ("reference_gain_dbi", "reference_efficiency_db", "reference_power_dbm"),
    "reference_gain_dbi": ("reference",),
    "reference_efficiency_db": ("reference",),
    "reference_power_dbm": ("reference",),
    "reference_s11_db": ("reference_gain_dbi", "reference_efficiency_db"),
    "cable_loss_db": ("probe_gain_dbi",),
    "input_power_dbm": ("probe_gain_dbi", "reference_power_dbm"),
}
_OF_THE_BUDGET = ("uncertainty_db", "power_uncertainty_db", "repeatability_db", "port_s11_db")


@dataclass(frozen=True, kw_only=True)
class Standards:
    """What ties a scan to absolute levels: a reference antenna, or the probe's gain.

    Each value is one number, or a table by frequency in hertz, which is interpolated. Each
    uncertainty is at about 95 % confidence (k = 2), and its default is that of a careful lab.

    Attributes:
        reference: The scan of a known antenna, or its result, with the same probe and receiver.
        reference_gain_dbi: Its realised peak gain. Alone, it gives the gain of an antenna that was
            fed with the same power.
        reference_efficiency_db: Its total efficiency. This compares the radiated powers in place of
            the peaks. If both are given, the one that the reference's scan shows better counts.
        reference_s11_db: Its ``|S11|``, if that gain or efficiency leaves out its mismatch.
        reference_power_dbm: The power fed to it or, without its gain, the power that it radiates.
            This gives EIRP and TRP.
        probe_gain_dbi: The realised gain of the probe's first element, for readings in dBm. This
            gives EIRP and TRP without a reference.
        cable_loss_db: The loss between that element and the receiver.
        input_power_dbm: The power fed to the antenna, which turns its EIRP into a gain.
        s11_db: The antenna's ``|S11|``, which gives its mismatch and radiation efficiency.
        cone_deg: The half-angle of a cone about the peak, whose share of the power is wanted.
        uncertainty_db: The ± on the certificate of the reference antenna or the probe.
        power_uncertainty_db: The ± of each power in dBm, whether it is read or fed.
        repeatability_db: The ± that a change of connections and a drift of the level add.
        port_s11_db: The ``|S11|`` of the port that the antennas are connected to.
        amplified: The antenna or the cable holds an amplifier, so that an efficiency above 100 % or
            a negative loss is no mistake.
        details: What the report says of the standard, by key, such as ``certificate``.

    Example:
        >>> standards = nfpr.Standards(probe_gain_dbi=6.2, cable_loss_db=3.1, uncertainty_db=0.3)
    """

    reference: Result | Scan | None = None
    reference_gain_dbi: Known | None = None
    reference_efficiency_db: Known | None = None
    reference_s11_db: Known | None = None
    reference_power_dbm: Known | None = None
    probe_gain_dbi: Known | None = None
    cable_loss_db: Known | None = None
    input_power_dbm: Known | None = None
    s11_db: Known | None = None
    cone_deg: Known | None = None
    uncertainty_db: Known = USUAL_CERTIFICATE_DB
    power_uncertainty_db: Known = 0.3
    repeatability_db: Known = 0.1
    port_s11_db: Known = -25.0
    amplified: bool = False
    details: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        given = {field.name for field in fields(self) if getattr(self, field.name) is not None}
        names = {key: each.name for key, each in ASSUMED.items()} | {"reference": "a reference"}
        for key, one_of in _NEEDS.items():
            if key in given and given.isdisjoint(one_of):
                needed = " or ".join(names[other] for other in one_of)
                raise InputError(f"{names[key]} and {needed} go together")
        if {"probe_gain_dbi", "reference"} <= given:
            raise InputError("give a reference or the probe's gain, not both")
        if not isinstance(self.reference, Result | Scan | None):
            raise InputError(f"a reference must be a Result or a Scan, not {self.reference!r}")

    def at(self, frequency_hz: float) -> tuple[dict[float, float], dict[str, float]]:
        """Interpolate the standards to one frequency.

        Args:
            frequency_hz: The frequency in hertz.

        Returns:
            The interpolation weight of each of the reference scan's nearest frequencies, and the
            value of each attribute that applies, by name.

        Raises:
            InputError: The reference's scan or a table does not cover that frequency.
        """
        given = {key: known for key in ASSUMED if (known := getattr(self, key)) is not None}
        if "probe_gain_dbi" in given:
            given.setdefault("cable_loss_db", 0.0)
        elif self.reference_power_dbm is None:
            for key in _OF_THE_BUDGET[1:2] if self.reference is not None else _OF_THE_BUDGET:
                del given[key]
        values = {key: _value(key, known, frequency_hz) for key, known in given.items()}
        return self._reference_weights(frequency_hz), values

    def _reference_weights(self, frequency_hz: float) -> dict[float, float]:
        if (reference := self.reference) is None:
            return {}
        sweep_hz = (reference if isinstance(reference, Scan) else reference.scan).sweep_hz
        if (same := sweep_hz[np.isclose(sweep_hz, frequency_hz, rtol=1e-6)]).size:
            return {float(same[0]): 1.0}
        below, above = sweep_hz[sweep_hz < frequency_hz], sweep_hz[sweep_hz > frequency_hz]
        if not (below.size and above.size and above[0] - below[-1] < _WIDEST_GAP * frequency_hz):
            raise InputError(
                f"the reference antenna: its scan holds nothing at {format_frequency(frequency_hz)}"
                f": it has {describe_frequencies(sweep_hz)}"
            )
        share = float((frequency_hz - below[-1]) / (above[0] - below[-1]))
        return {float(below[-1]): 1 - share, float(above[0]): share}


def _value(key: str, known: Known, frequency_hz: float) -> float:
    name, unit, low, high = ASSUMED[key]
    if isinstance(known, Mapping):
        listed = np.array(sorted(known))
        if not listed[0] * (1 - 1e-6) <= frequency_hz <= listed[-1] * (1 + 1e-6):
            raise InputError(
                f"{name} is known at {describe_frequencies(listed)}, "
                f"which does not cover {format_frequency(frequency_hz)}"
            )
        known = float(np.interp(frequency_hz, listed, [known[hz] for hz in listed]))
    if not low < known < high:
        raise InputError(
            f"{name} cannot be {known:g} {unit}: it lies between {low:z.0f} and {high:z.0f}"
        )
    return float(known)
