"""Readings as a range without a phase reference takes them, with its errors."""

from dataclasses import dataclass, replace

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.measurement.channels import matched
from nfpr.measurement.correction import mixed, placed
from nfpr.measurement.four_power import cross_product
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import Dipoles
from nfpr.simulation.coupling import Coupling


@dataclass(frozen=True, kw_only=True)
class RangeErrors:
    """What goes wrong in a range. By default, nothing.

    Attributes:
        noise_to_signal: White noise, as ‖noise‖/‖readings‖ over the scan.
        noise_floor_db: White noise, as its RMS level against the strongest reading.
        detector_noise: Noise at each detector of the four-power scheme, on the scale of
            ``noise_to_signal``. The phase differences then come from those detectors.
        position_error_m: The standard deviation along each axis, drawn for each acquisition.
        channel_factors: An unknown factor for each element, in their order.
        coupling: The elements are wires that couple.
        drift_db, drift_deg: The change of gain and phase from the first row to the last.
        echo_db: The level of a point scatterer's echo, against the readings.
        echo_position_m: Where that scatterer is. None: to one side, beyond the probe.
    """

    noise_to_signal: float = 0.0
    noise_floor_db: float | None = None
    detector_noise: float = 0.0
    position_error_m: float = 0.0
    channel_factors: tuple[complex, ...] = ()
    drift_db: float = 0.0
    drift_deg: float = 0.0
    echo_db: float | None = None
    echo_position_m: tuple[float, float, float] | None = None
    coupling: Coupling | None = None


def measure(
    antenna: Antenna,
    rows: Scan,
    errors: RangeErrors | float = 0.0,
    seed: int | np.random.Generator = 0,
    probe: Probe | None = None,
) -> Scan:
    """The antenna's readings, with a random phase for each group.

    The rows of an acquisition must follow each other, as ``Probe.scan`` gives them. A number
    for ``errors`` is the noise-to-signal ratio. Coupling needs the ``probe``.
    """
    errors = errors if isinstance(errors, RangeErrors) else RangeErrors(noise_to_signal=errors)
    random, actual = np.random.default_rng(seed), placed(matched(rows, probe), probe)
    size = 1 if rows.channels is None else len(set(rows.channels))
    if errors.position_error_m:
        shifts = random.normal(scale=errors.position_error_m, size=(len(rows) // size, 3))
        actual = replace(actual, positions_m=actual.positions_m + np.repeat(shifts, size, axis=0))
    readings = antenna.readings(actual, probe)
    if errors.echo_db is not None:
        echo = _scatterer(antenna, rows, errors.echo_position_m).readings(actual, probe)
        readings += echo * 10 ** (errors.echo_db / 20) * _rms(readings) / _rms(echo)
    time = np.arange(len(rows)) // size * size / len(rows)
    readings *= 10 ** (errors.drift_db * time / 20) * np.exp(
        1j * np.radians(errors.drift_deg) * time
    )
    if probe is not None:
        mixing = probe.calibration_at(rows.frequencies_hz[0]).mixing
        if errors.coupling:
            mixing = mixing @ errors.coupling.mixing(probe, rows.frequencies_hz[0])
        readings = mixed(actual, probe, mixing, readings)
    readings *= np.resize(errors.channel_factors or 1, len(rows))
    floor = 0 if errors.noise_floor_db is None else 10 ** (errors.noise_floor_db / 20)
    level = np.hypot(errors.noise_to_signal * _rms(readings), floor * np.abs(readings).max())
    readings += level * _white(random, readings.shape)
    if errors.detector_noise:
        own, totals, quadratures = detect(readings.reshape(-1, size), errors.detector_noise, random)
        turns = np.angle(cross_product(own[:, :1], own[:, 1:], totals, quadratures))
        readings = (own * np.exp(1j * np.pad(turns, ((0, 0), (1, 0))))).ravel()
    if rows.groups is not None:
        readings *= np.exp(2j * np.pi * random.random(len(rows)))[rows.group_numbers]
    return replace(rows, readings=readings)


def detect(readings: Complex, noise: float, random: np.random.Generator) -> list[Real]:
    """|a| of each element (a column), then |a + b| and |a + jb| of the first with each other."""
    first, others, level = readings[:, :1], readings[:, 1:], noise * _rms(readings)
    signals = readings, first + others, first + 1j * others
    return [np.abs(signal + level * _white(random, signal.shape)) for signal in signals]


def _scatterer(antenna: Antenna, rows: Scan, position_m: tuple[float, ...] | None) -> Antenna:
    """A dipole along the field that falls on it."""
    reach_m = np.linalg.norm(rows.positions_m, axis=1).max()
    place = np.array([position_m or reach_m * np.array([1.2, 0.5, 0.7])], dtype=float)
    tangents = np.stack(spherical_basis(*spherical_angles(place))[1:], axis=1)
    here = Scan(
        frequencies_hz=rows.frequencies_hz[0],
        positions_m=np.repeat(place, 2, axis=0),
        polarisations=tangents[0],
        readings=np.zeros(2),
    )
    return Antenna(
        antenna.frequency_hz, Dipoles(place, tangents, "electric"), antenna.readings(here) + 1e-12
    )


def _white(random: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Complex Gaussian noise whose RMS value is exactly one."""
    noise = random.normal(size=(*shape, 2)) @ [1, 1j]
    return noise / _rms(noise) if noise.size else noise


def _rms(values: Complex) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))
