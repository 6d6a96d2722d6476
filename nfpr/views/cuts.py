"""Pattern cuts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nfpr.farfield.cuts import Cut, principal_cuts
from nfpr.farfield.figures import Figures
from nfpr.farfield.pattern import Pattern
from nfpr.views.style import CO_COLOUR, CROSS_COLOUR, DIRECTIVITY_LABEL, INVALID_COLOUR, new_figure


def plot_principal_cuts(pattern: Pattern, figures: Figures, title: str) -> Figure:
    """The two principal cuts through the peak."""
    figure = new_figure(11, 4.4)
    cuts = principal_cuts(pattern, figures.peak_theta_deg, figures.peak_phi_deg)
    names = ("E-plane", "H-plane") if figures.polarisation == "linear" else ("Plane 1", "Plane 2")
    for axes, cut, name in zip(figure.subplots(1, 2, sharey=True), cuts, names, strict=True):
        _draw(axes, cut, figures)
        axes.set_title(name)
    figure.axes[0].set_ylabel(DIRECTIVITY_LABEL)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle(title)
    return figure


def _draw(axes: Axes, cut: Cut, figures: Figures) -> None:
    angles = np.linspace(-180, 180, max(1441, 12 * cut.pattern.degree))
    field = cut.field(angles)
    if figures.polarisation == "linear":
        curves = dict(zip(("co-polar", "cross-polar"), cut.co_and_cross(angles), strict=True))
    else:
        hands = dict(zip(("RHCP", "LHCP"), field.circular(), strict=True))
        curves = {figures.polarisation: hands[figures.polarisation]} | hands
    for (label, values), colour in zip(curves.items(), (CO_COLOUR, CROSS_COLOUR), strict=True):
        axes.plot(angles, cut.pattern.directivity_dbi(values), color=colour, label=label)
    top = 5 * np.ceil(figures.directivity_dbi / 5 + 0.1)
    invalid = ~cut.pattern.valid_region.contains(field.theta_deg, field.phi_deg)
    if invalid.any():
        axes.fill_between(
            angles, top - 60, top, where=invalid, color=INVALID_COLOUR, label="not valid"
        )
    axes.set(xlim=(-180, 180), ylim=(top - 60, top), xticks=range(-180, 181, 45))
    axes.set_xlabel("Angle from the peak (°)")
    axes.grid(alpha=0.4)
