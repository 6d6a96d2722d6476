"""Physical constants in SI units (CODATA 2022)."""

import math

SPEED_OF_LIGHT_M_S = 299_792_458.0
IMPEDANCE_OHM = 376.730313412


def wavelength_m(frequency_hz: float) -> float:
    """The free-space wavelength λ = c/f."""
    return SPEED_OF_LIGHT_M_S / frequency_hz


def wavenumber(frequency_hz: float) -> float:
    """The free-space wavenumber k = 2π/λ, in rad/m."""
    return 2 * math.pi / wavelength_m(frequency_hz)
