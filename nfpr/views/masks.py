"""A pattern against a limit's mask."""

import numpy as np
from matplotlib.axes import Axes

from nfpr.farfield.beam import COMPONENTS
from nfpr.transformation.judging.intervals import FIGURES
from nfpr.transformation.judging.limits import Limit
from nfpr.transformation.judging.masks import Trace
from nfpr.views import style


def draw_mask(ax: Axes, limit: Limit, trace: Trace) -> None:
    """At each angle, the valid direction that comes nearest to each side of the mask."""
    mask, angles = limit.mask, trace.angles_deg
    assert mask is not None
    is_valid, shown = trace.valid.any(axis=1), list[float]()
    for sign, bound, name in ((1, mask.most_db, "highest"), (-1, mask.least_db, "lowest")):
        if bound is None:
            continue
        nearest = np.where(trace.valid, sign * trace.levels_db, -np.inf).argmax(axis=1)
        level, low, high = (
            np.where(is_valid, part[np.arange(len(angles)), nearest], np.nan) for part in trace[1:4]
        )
        label = COMPONENTS[mask.component] + f", {name} at each angle" * (trace.valid.shape[1] > 1)
        ax.plot(angles, level, color=style.CO_COLOUR, ls="-" if sign > 0 else "--", label=label)
        ax.fill_between(angles, low, high, color=style.CO_COLOUR, alpha=0.25, lw=0)
        ax.plot(
            mask.angles_deg,
            bound,
            color=style.LIMIT_COLOUR,
            lw=2,
            label="mask" * (not shown) or None,
        )
        shown += [*bound, *level[is_valid]]
    lowest = max(min(shown), min(mask.least_db or mask.most_db or ()) - 20)
    ends = lowest - 2, max(shown) + 2
    if not trace.valid.all():
        outside = (~trace.valid.all(axis=1)).tolist()
        ax.fill_between(
            angles, *ends, outside, color=style.INVALID_COLOUR, lw=0, zorder=0, label="not valid"
        )
    kind = FIGURES.get(limit.level_key or "")
    along = "θ" if mask.phi_deg is not None else "φ" if mask.theta_deg is not None else None
    ax.set(xlim=angles[[0, -1]], ylim=ends)
    ax.set_xlabel(
        f"{along} (°)" if along else f"Angle from the {'boresight' if mask.is_cone else 'peak'} (°)"
    )
    ax.set_ylabel(f"{kind.name} ({kind.unit.strip()})" if kind else "Level against the peak (dB)")
    ax.grid(alpha=0.4)
    ax.legend(fontsize="small")
