"""A scan as it was read, before any transformation."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from nfpr.arrays import Complex, Real
from nfpr.errors import InputError
from nfpr.measurement.chart import Chart, Layer
from nfpr.measurement.gating import Gate, gated
from nfpr.measurement.geometry import times_of
from nfpr.measurement.scan import Scan
from nfpr.measurement.survey import Survey
from nfpr.runtime.progress import stage
from nfpr.units import format_frequency, parse_frequency
from nfpr.views import style
from nfpr.views.delays import draw_delays

_RANGE_DB, _PIXELS, _MOST_MAPS, _MOST_JOINED = 60, 200, 16, 1500
_WIDTH_IN, _ROW_IN = 12.0, 2.7


def plot_scan(
    scan: Scan, frequency_hz: float | str | None = None, *, state: str | None = None
) -> Figure:
    """The amplitude and phase of a scan as it was read, on its own coordinates.

    Each polarisation, channel and surface has a pair of maps. Below them stand the order of the
    stops, the peak, the edge taper, the noise floor, the step in wavelengths and, for a coherent
    sweep, the power at each delay.

    Args:
        scan: The readings, from ``read_scan`` or a campaign.
        frequency_hz: Hertz, or text such as ``"10GHz"``. None: the middle of the sweep.
        state: The antenna's state. None: the first.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: ``scan`` is no scan, or has no such frequency or state.

    Example:
        >>> campaign = nfpr.read_campaign("data/horn-campaign/campaign.toml")
        >>> figure = nfpr.plots.plot_scan(campaign.scan, "10GHz")
    """
    if not isinstance(scan, Scan):
        raise InputError(f"plot_scan needs a Scan, not {type(scan).__name__}: see read_scan")
    sweep = scan.by_state()[0][1] if state is None else scan.of_state(state)
    hz = sweep.sweep_hz[len(sweep.sweep_hz) // 2] if frequency_hz is None else frequency_hz
    figure = style.new_figure(_WIDTH_IN, _ROW_IN)
    draw_scan(figure, sweep.at(parse_frequency(hz)), delays_of(sweep))
    return figure


def delays_of(sweep: Scan) -> Gate | None:
    """The power over delay of one state's rows. None: they are no coherent, even sweep."""
    try:
        return gated(sweep, "auto")[1] if sweep.readings.any() else None
    except InputError:
        return None


def pages_of(scan: Scan) -> Iterator[tuple[Scan, Gate | None]]:
    """The rows of each state and frequency, with the delays of their sweep."""
    for _, sweep in scan.by_state():
        delays = delays_of(sweep)
        for frequency_hz in sweep.sweep_hz:
            yield sweep.at(frequency_hz), delays


def save_pages(scan: Scan, path: Path) -> None:
    """Write a PDF with a page for each state and frequency."""
    count = sum(len(sweep.sweep_hz) for _, sweep in scan.by_state())
    with PdfPages(path) as pdf, stage("Drawing", count) as advance:
        for page in pages_of(scan):
            draw_scan(figure := style.new_figure(_WIDTH_IN, _ROW_IN), *page)
            pdf.savefig(figure)
            advance()


def draw_scan(figure: Figure, scan: Scan, delays: Gate | None) -> None:
    """Fill and size a figure for the rows of one frequency and state."""
    chart = Chart.of(scan)
    survey, layers = Survey.of(chart), chart.layers[:_MOST_MAPS]
    columns = 4 if len(layers) > 1 else 2
    lines = -(-2 * len(layers) // columns)
    figure.set_size_inches(_WIDTH_IN, _ROW_IN * (lines + 1) * (1 if columns == 4 else 1.3) + 0.4)
    grid = figure.add_gridspec(lines + 1, 4)
    width = 4 // columns
    for number, layer in enumerate(layers):
        line, column = divmod(2 * number, 4)
        left, right = (
            figure.add_subplot(grid[line, start : start + width])
            for start in (column, column + width)
        )
        _draw_layer(left, right, chart, layer, survey.peak_db)
    _draw_order(figure.add_subplot(grid[-1, 0]), chart)
    text = figure.add_subplot(grid[-1, 1:] if delays is None else grid[-1, 1])
    rows = [f"{name.capitalize()}:\n   {words}" for name, words in survey.texts(chart).items()]
    rows += [f"{len(chart.layers) - _MOST_MAPS} more maps are left out."] * (
        len(chart.layers) > _MOST_MAPS
    )
    text.text(
        0, 0.5, "\n".join(rows), va="center", fontsize="small", linespacing=1.6, in_layout=False
    )
    text.set_axis_off()
    if delays is not None:
        draw_delays(figure.add_subplot(grid[-1, 2:]), delays, is_applied=False)
    names = [Path(scan.name).name, format_frequency(scan.frequencies_hz[0])]
    figure.suptitle(style.literal(", ".join(names + [f"state {s}" for s in scan.state_names])))


def _draw_layer(left: Axes, right: Axes, chart: Chart, layer: Layer, peak_db: float) -> None:
    levels_db = 20 * np.log10(np.abs(layer.readings) + 1e-15) - peak_db
    weakest_db = 20 * np.log10(np.abs(chart.scan.readings).min() + 1e-15) - peak_db
    limits = (min(max(weakest_db, -_RANGE_DB), -1), 0)
    _draw_map(left, chart, layer.rows, levels_db, "Amplitude (dB)", style.LEVEL_COLOURS, limits)
    left.set_title(style.literal(layer.name), fontsize="medium")
    if not chart.scan.has_phase:
        style.say_across(right, "No phase was measured.")
        right.set_axis_off()
        return
    readings, title = _with_phases(chart.scan, layer)
    phases_deg = np.degrees(np.angle(readings))
    _draw_map(right, chart, layer.rows, phases_deg, "Phase (°)", style.PHASE_COLOURS, (-180, 180))
    right.set_title(style.literal(title), fontsize="medium")


def _with_phases(scan: Scan, layer: Layer) -> tuple[Complex, str]:
    """Without a common reference, only the phase against another row of the group means much."""
    groups = scan.group_numbers
    if not groups.any():
        return layer.readings, layer.name
    order = np.arange(len(scan)) if scan.channels is None else scan.channels.argsort(kind="stable")
    firsts = order[np.unique(groups[order], return_index=True)[1]][groups[layer.rows]]
    if scan.channels is None or len(set(scan.channels[firsts])) > 1 or (firsts == layer.rows).any():
        return layer.readings, "each group has its own phase"
    reference = scan.readings[firsts].conj()
    return layer.readings * reference, f"against channel {scan.channels[firsts[0]]}"


def _draw_map(
    ax: Axes,
    chart: Chart,
    rows: np.ndarray,
    values: Real,
    label: str,
    colours: str,
    limits: tuple[float, float],
) -> None:
    """Each pixel shows the nearest stop, if one is near. A single line or cut is a curve."""
    points = chart.points[rows]
    if not (spans := np.ptp(points, axis=0)).all():
        axis = int(spans.argmax())
        ax.plot(points[:, axis], values.clip(*limits), ".", color=style.CO_COLOUR, clip_on=False)
        ax.set(xlabel=chart.labels[axis], ylabel=label, ylim=limits)
        ax.grid(alpha=0.3)
        return
    counts = np.array([len(np.unique(values.round(2))) for values in points.T])
    if counts.prod() > 4 * len(points):  # The stops form no grid.
        counts = np.sqrt(len(points) * spans / spans[::-1]) + 1
    steps = spans / np.maximum(counts - 1, 1)
    low, high = chart.points.min(axis=0) - steps / 2, chart.points.max(axis=0) + steps / 2
    pixels = np.stack(np.meshgrid(*np.linspace(low, high, _PIXELS).T), axis=-1)
    tree = KDTree(np.unique(points, axis=0) / steps)
    reach = np.quantile(tree.query(tree.data, [2])[0], 0.98)
    distances, nearest = KDTree(points / steps).query(pixels / steps)
    image = ax.imshow(
        np.ma.masked_where(distances > 0.9 * max(reach, 1), values[nearest]),
        origin="lower",
        extent=(low[0], high[0], low[1], high[1]),
        aspect="auto",
        interpolation="nearest",
        cmap=colours,
        vmin=limits[0],
        vmax=limits[1],
    )
    ax.figure.colorbar(image, label=label, ticks=range(-180, 181, 90) if limits[1] else None)
    _label(ax, chart)


def _draw_order(ax: Axes, chart: Chart) -> None:
    """The path through the stops of the first map, coloured by the time in the whole scan."""
    times = times_of(chart.scan, None) if len(chart.scan) > 1 else np.zeros(1)
    rows = chart.layers[0].rows[times[chart.layers[0].rows].argsort(kind="stable")]
    across, up = chart.points[rows].T
    if not np.ptp(times):
        ax.scatter(across, up, s=3, color=style.ERROR_COLOUR)
        ax.set_title("The stops, in unknown order", fontsize="medium")
    else:
        shares = 100 * (times[rows] - times.min()) / np.ptp(times)
        ax.plot(*chart.points[rows[:_MOST_JOINED]].T, color="0.75", lw=0.4, zorder=0)
        dots = ax.scatter(
            across, up, c=shares, s=4, cmap="plasma", vmin=0, vmax=100, rasterized=True
        )
        ax.figure.colorbar(dots, label="Share of the scan (%)")
        ax.set_title("Order of the stops", fontsize="medium")
    _label(ax, chart)


def _label(ax: Axes, chart: Chart) -> None:
    ax.set(xlabel=chart.labels[0], ylabel=chart.labels[1])
    spans = np.ptp(chart.points, axis=0)
    ax.locator_params(axis="x", nbins=2 if 2 * spans[0] < spans[1] else 4)
    if all(label.endswith("(mm)") for label in chart.labels) and 3 * spans.min() > spans.max():
        ax.set_aspect("equal")
    if chart.labels[1].startswith("θ"):
        ax.invert_yaxis()
