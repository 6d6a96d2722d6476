"""``report.html``: one file that works offline."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
from PIL import Image
from plotly.offline import get_plotlyjs

from nfpr.diagnosis.elements import Elements
from nfpr.diagnosis.wording import fault_rows
from nfpr.transformation.judging import budget
from nfpr.transformation.judging.limits import judge, overall
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.wording import figures as wording
from nfpr.transformation.wording.budget import term_rows
from nfpr.units import format_frequency
from nfpr.views import report_tables
from nfpr.views.report_data import plot_data
from nfpr.views.report_words import MEANINGS, plain_statements


class Pictures(NamedTuple):
    """The report's fixed pictures, as PNG.

    Attributes:
        common: Those of the whole result, by name.
        of_solutions: Those of some solutions, by name.
        of_elements: Those of some arrays' elements, by name.
    """

    common: dict[str, bytes]
    of_solutions: dict[Solution, dict[str, bytes]]
    of_elements: dict[Elements, dict[str, bytes]]


def report_page(result: Result, pictures: Pictures, elements: Sequence[Elements] = ()) -> str:
    """The report, around its pictures."""
    loader = jinja2.PackageLoader("nfpr.views", "templates")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"embedded": _embedded, "frequency": format_frequency}
    judgements = judge(result.limits, result.solutions, result.failures)
    return environment.get_template("report.html").render(
        title=_title(result),
        result=result,
        is_sweep=not result.is_single,
        statements=plain_statements(result),
        elements=elements,
        meaning=MEANINGS[result.verdict],
        limits=wording.limit_rows(judgements),
        outcome=overall(judgements),
        wording=wording,
        budget=budget,
        term_rows=term_rows,
        fault_rows=fault_rows,
        tables=report_tables,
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
