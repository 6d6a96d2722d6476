"""The page that shows a running scan, and the list of stops to take again."""

import base64
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import jinja2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nfpr.directions import spherical_angles
from nfpr.io.publishing import publishing
from nfpr.io.results.stops_again import REMEASURE_FILE, write_stops_again
from nfpr.transformation.result import Solution
from nfpr.transformation.wording.figures import antenna_rows
from nfpr.views import style
from nfpr.views.cuts import plot_principal_cuts
from nfpr.watching.progress import Progress

PAGE_FILE = "index.html"


def write_page(progress: Progress, folder: Path, is_over: bool = False) -> None:
    """Replace the page in a folder. Until the watch is over, it reloads itself."""
    loaders = [jinja2.PackageLoader(f"nfpr.{name}") for name in ("watching", "views")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    solutions = progress.result.solutions if progress.result else ()
    worst = max(solutions, key=lambda solution: solution.estimated_error_db, default=None)
    page = environment.get_template("watch.html").render(
        progress=progress,
        is_over=is_over,
        time=datetime.now().strftime("%H:%M:%S"),
        course=_embedded(_course(progress)) if len(progress.taken) else None,
        solution=worst,
        cuts=worst and _cuts(worst),
        figures=antenna_rows(worst) if worst else [],
    )
    with publishing(folder, "watch", supersedes=True) as publication:
        (publication.scratch / PAGE_FILE).write_text(page, encoding="utf-8", errors="replace")
        if progress.result:
            write_stops_again(progress.result, publication.scratch / REMEASURE_FILE)


def _embedded(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(style.png_of(figure)).decode("ascii")


@lru_cache(maxsize=1)
def _cuts(solution: Solution) -> str:
    return _embedded(plot_principal_cuts(solution))


def _course(progress: Progress) -> Figure:
    figure = style.new_figure(11, 3.8)
    left, right = figure.subplots(1, 2)
    _draw_coverage(left, progress)
    right.axhline(progress.target_db, color=style.CROSS_COLOUR, ls="--", label="target")
    right.plot(
        *np.reshape(progress.history, (-1, 2)).T,
        "o-",
        color=style.CO_COLOUR,
        label="estimated error, at most",
    )
    right.set(
        xlabel="Acquisitions", ylabel="Relative error (dB)", title="Error in the measured part"
    )
    right.set_xlim(0, 1.03 * len(progress.taken))
    right.grid(alpha=0.4)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_coverage(ax: Axes, progress: Progress) -> None:
    """Planes are seen from above, and any other hull from the origin."""
    places_m, taken = progress.planned_m, progress.taken
    if progress.is_planar:
        across, down = 1e3 * places_m[:, :2].T
        ax.set(xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
    else:
        down, across = np.degrees(spherical_angles(places_m))
        across %= 360
        ax.set(xlabel="φ (°)", ylabel="θ (°)", xlim=(-5, 365), ylim=(185, -5))
    size = min(14, 2e4 / len(taken))
    for here, colour, label in ((~taken, "#c4c4c4", "to come"), (taken, style.CO_COLOUR, "taken")):
        if here.any():
            ax.scatter(across[here], down[here], s=size, color=colour, lw=0, label=label)
    ax.set_title("Stops")
