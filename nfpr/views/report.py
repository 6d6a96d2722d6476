"""``report.html``: one file that works offline."""

import base64
import io
from pathlib import Path

import jinja2
from PIL import Image
from plotly.offline import get_plotlyjs

from nfpr.transformation.judging import budget
from nfpr.transformation.judging.limits import judge, overall
from nfpr.transformation.result import Result
from nfpr.transformation.wording import figures as wording
from nfpr.units import format_frequency
from nfpr.views import report_tables
from nfpr.views.report_data import plot_data

_MEANINGS = {
    "reliable": "The pattern can be used within its valid region.",
    "marginal": "The main beam is probably right. Do not rely on side lobes or nulls.",
    "unreliable": "Do not use this pattern.",
}


def report_page(result: Result, setup: bytes, pictures: dict[float, dict[str, bytes]]) -> str:
    """The report, around PNG pictures of the set-up and, by name, of some frequencies."""
    loader = jinja2.PackageLoader("nfpr.views", "templates")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"embedded": _embedded, "frequency": format_frequency}
    judgements = judge(result.limits, result.solutions, result.failures)
    return environment.get_template("report.html").render(
        title=_title(result),
        result=result,
        is_sweep=len(result.scan.sweep_hz) > 1,
        meaning=_MEANINGS[result.verdict],
        limits=wording.limit_rows(judgements),
        outcome=overall(judgements),
        wording=wording,
        budget=budget,
        tables=report_tables,
        setup=setup,
        pictures=pictures,
        data=plot_data(result),
        plotly=get_plotlyjs(),
    )


def _title(result: Result) -> str:
    antenna, serial = result.details.get("antenna"), result.details.get("serial_number")
    name = antenna or Path(result.scan.name).name
    return f"Antenna measurement: {name}" + f", serial number {serial}" * bool(serial)


def _embedded(png: bytes) -> str:
    """A picture as WebP, which needs a fraction of PNG's room for a map of many lobes."""
    Image.open(io.BytesIO(png)).convert("RGB").save(stream := io.BytesIO(), "WEBP", quality=88)
    return "data:image/webp;base64," + base64.b64encode(stream.getvalue()).decode("ascii")
