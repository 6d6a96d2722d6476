"""The RD and the success rate of Monte Carlo trials."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nfpr.views.style import line_styles, literal, new_figure


def plot_study(trials: pd.DataFrame) -> Figure:
    """Draw a study's error and success rate over the number of stops.

    Args:
        trials: The table that ``Study.run`` returned.

    Returns:
        The figure, with a line for each combination of the other settings.

    Example:
        >>> figure = nfpr.plots.plot_study(nfpr.read_study("study.toml").run())
    """
    names = {"probe": "{}", "spacing_m": "{:.3g} m", "noise_to_signal": "n = {:g}", "method": "{}"}
    varied = {key: form for key, form in names.items() if trials[key].nunique() > 1} or {
        "probe": "{}"
    }
    parts = [trials[key].map(form.format, na_action="ignore") for key, form in varied.items()]
    labels = pd.concat(parts, axis=1).apply(lambda row: ", ".join(row.dropna()), axis=1)
    figure = new_figure(11, 4.2 + 0.08 * labels.nunique())
    errors, rates = figure.subplots(1, 2)
    table = trials.assign(line=labels)
    draw_errors(errors, table, "stops", "line")
    draw_success(rates, table, "stops", "line")
    for axes in (errors, rates):
        axes.set_xlabel("Stops")
    figure.legend(*errors.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def draw_errors(axes: Axes, table: pd.DataFrame, across: str, by: str) -> None:
    """Each trial's RD as a dot, and the median as a line."""
    for (label, rows), style in zip(table.groupby(by, sort=False), line_styles(), strict=False):
        axes.plot(rows[across], rows.rd, ".", color=style["color"], alpha=0.3, markersize=4)
        medians = rows.groupby(across).rd.median()
        axes.plot(medians.index, medians, label=literal(str(label)), **style)
    axes.set(yscale="log", ylabel="Relative deviation")
    axes.grid(alpha=0.4)


def draw_success(axes: Axes, table: pd.DataFrame, across: str, by: str) -> None:
    """The share of trials that succeeded."""
    for (label, rows), style in zip(table.groupby(by, sort=False), line_styles(), strict=False):
        rates = 100 * rows.groupby(across).success.mean()
        axes.plot(rates.index, rates, label=literal(str(label)), **style)
    axes.set(ylim=(-4, 104), ylabel="Success, RD < 3n (%)")
    axes.grid(alpha=0.4)
