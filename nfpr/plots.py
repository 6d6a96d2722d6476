"""Plots. Each returns its matplotlib figure, and most can draw into axes that you give."""

from nfpr.views.aperture import plot_aperture, plot_aperture_difference, plot_elements
from nfpr.views.cuts import plot_axial_ratio, plot_comparison, plot_cut, plot_overlay
from nfpr.views.diagnostics import (
    plot_currents,
    plot_modes,
    plot_near_field,
    plot_singular_spectrum,
)
from nfpr.views.maps import plot_difference, plot_map
from nfpr.views.scan import plot_scan
from nfpr.views.states import plot_states
from nfpr.views.study import plot_study
from nfpr.views.sweep import plot_sweep

__all__ = [
    "plot_aperture",
    "plot_aperture_difference",
    "plot_axial_ratio",
    "plot_comparison",
    "plot_currents",
    "plot_cut",
    "plot_difference",
    "plot_elements",
    "plot_map",
    "plot_modes",
    "plot_near_field",
    "plot_overlay",
    "plot_scan",
    "plot_singular_spectrum",
    "plot_states",
    "plot_study",
    "plot_sweep",
]
