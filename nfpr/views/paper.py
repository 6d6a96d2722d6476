"""The figures of Kornprobst et al., from this package's experiments."""

from collections.abc import Callable

import pandas as pd
from matplotlib.figure import Figure

from nfpr.views.study import draw_errors, draw_success
from nfpr.views.style import CO_COLOUR, CROSS_COLOUR, new_figure

_OVERSAMPLING = "CM/N"


def _with_legend(figure: Figure, title: str, columns: int = 5) -> Figure:
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=columns
    )
    figure.suptitle(title)
    return figure


def _spectra(table: pd.DataFrame) -> Figure:
    figure = new_figure(12, 4.2)
    for axes, (case, rows) in zip(
        figure.subplots(1, 3), table.groupby("case", sort=False), strict=True
    ):
        for (name, line), colour in zip(
            rows.groupby("matrix"), (CO_COLOUR, CROSS_COLOUR), strict=True
        ):
            axes.semilogy(
                line["index"], line.value, marker="o", markevery=[-1], color=colour, label=name
            )
        axes.set(title=case, xlabel="Index", ylabel="Singular value over the largest")
        axes.grid(alpha=0.4)
    return _with_legend(figure, "Spectra of Q and R; a dot marks the smallest value")


def _noise_bound(table: pd.DataFrame) -> Figure:
    figure = new_figure(10, 4.4)
    for axes, (size, rows) in zip(
        figure.subplots(1, 2, sharey=True), table.groupby("C"), strict=True
    ):
        axes.loglog(
            rows.noise, rows.bound, ".", color=CROSS_COLOUR, markersize=3, label="first-order bound"
        )
        axes.loglog(rows.noise, rows.error, ".", color=CO_COLOUR, markersize=3, label="error")
        axes.set(title=f"C = {size}", xlabel="Noise-to-signal ratio n", ylabel="‖δψ‖/‖ψ‖")
        axes.grid(alpha=0.4)
    return _with_legend(figure, "The noise bound, CM = 100, N = 40")


def _small_gaussian(table: pd.DataFrame) -> Figure:
    figure = new_figure(1 + 4 * table.C.nunique(), 8)
    grid = figure.subplots(2, table.C.nunique(), sharex=True, sharey="row", squeeze=False)
    for (errors, rates), (size, rows) in zip(grid.T, table.groupby("C"), strict=True):
        draw_errors(errors, rows, "oversampling", "method")
        draw_success(rates, rows, "oversampling", "method")
        errors.set_title(f"C = {size}")
        rates.set_xlabel(_OVERSAMPLING)
    return _with_legend(
        figure, f"Gaussian matrices, N = 30, n = 1e-4, {table.trial.nunique()} trials"
    )


def _one_panel(across: str, label: str, title: str) -> Callable[[pd.DataFrame], Figure]:
    def draw(table: pd.DataFrame) -> Figure:
        figure = new_figure(7, 4.6)
        draw_errors(axes := figure.subplots(), table, across, "method")
        axes.set(xlabel=label, xscale="log" if across == "noise" else "linear")
        unknowns = round((table.rows / table.oversampling).mean())
        return _with_legend(
            figure, f"{title}, N = {unknowns}, C = 2, {table.trial.nunique()} trials"
        )

    return draw


def _horn(table: pd.DataFrame) -> Figure:
    figure = new_figure(10, 4.6)
    for axes, (probe, rows) in zip(
        figure.subplots(1, 2, sharey=True), table.groupby("probe"), strict=True
    ):
        draw_errors(axes, rows, "oversampling", "method")
        axes.set(title=f"{probe} probe", xlabel=_OVERSAMPLING)
    return _with_legend(
        figure, f"Horn, N = {table.unknowns.max()}, n = 1e-3, {table.trial.nunique()} orientations"
    )


FIGURES: dict[str, Callable[[pd.DataFrame], Figure]] = {
    "spectra": _spectra,
    "noise-bound": _noise_bound,
    "small-gaussian": _small_gaussian,
    "noise-free": _one_panel("rows", "CM", "No noise"),
    "large-gaussian": _one_panel("noise", "Noise-to-signal ratio n", "CM = 2.1 N"),
    "horn": _horn,
}
