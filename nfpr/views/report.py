"""The full report and the customer's, each as one HTML file that works offline."""

import base64
import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
from PIL import Image
from plotly.offline import get_plotlyjs

from nfpr.diagnosis.elements import Elements
from nfpr.diagnosis.wording import fault_rows, outcome_of
from nfpr.transformation.judging import budget
from nfpr.transformation.judging.limits import judge, overall
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.wording import figures as wording
from nfpr.transformation.wording.budget import term_rows
from nfpr.transformation.wording.limits import limit_rows
from nfpr.units import format_frequency
from nfpr.version import __version__
from nfpr.views import report_tables
from nfpr.views.report_data import plot_data
from nfpr.views.report_words import meaning_of, plain_statements

# The customer's tables list at most so many frequencies.
_MOST_LISTED = 11


class Pictures(NamedTuple):
    """The report's fixed pictures, as PNG.

    Attributes:
        common: Those of the whole result, by name.
        of_solutions: Those of some solutions, by name.
        of_elements: Those of some arrays' elements, by name.
        of_masks: One for each mask, at the frequency that decides, with its caption.
    """

    common: dict[str, bytes]
    of_solutions: dict[Solution, dict[str, bytes]]
    of_elements: dict[Elements, dict[str, bytes]]
    of_masks: list[tuple[str, bytes]]


def report_page(result: Result, pictures: Pictures, elements: Sequence[Elements] = ()) -> str:
    """The full report, around its pictures."""
    plots = {"data": plot_data(result), "plotly": get_plotlyjs()}
    return _page(
        "report.html",
        result,
        pictures,
        elements=elements,
        fault_rows=fault_rows,
        outcome_of=outcome_of,
        **plots,
    )


def customer_page(result: Result, pictures: Pictures) -> str:
    """The customer's report, which has no script and none of the operator's notes."""
    details, named = (
        {key: text for key, text in texts.items() if key != "notes"}
        for texts in (result.details, result.reference)
    )
    # The budget is that of the frequency whose peak is known least well.
    shown = max(
        pictures.of_solutions,
        key=lambda s: s.gain_total_uncertainty_db or s.directivity_uncertainty_db or 0,
    )
    result = replace(result, details=details, reference=named)
    sweep_hz = np.unique([solution.frequency_hz for solution in result.solutions])
    listed_hz = sweep_hz[np.linspace(0, len(sweep_hz) - 1, _MOST_LISTED).round().astype(int)]
    listed = [solution for solution in result.solutions if solution.frequency_hz in listed_hz]
    return _page(
        "customer.html", result, pictures, least_certain=shown, listed=listed, version=__version__
    )


def _page(template: str, result: Result, pictures: Pictures, **more: Any) -> str:
    loader = jinja2.PackageLoader("nfpr.views", "templates")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"embedded": _embedded, "frequency": format_frequency}
    judgements = judge(result.limits, result.solutions, result.failures)
    return environment.get_template(template).render(
        title=_title(result),
        result=result,
        is_sweep=not result.is_single,
        statements=plain_statements(result),
        meaning=meaning_of(result),
        limits=limit_rows(judgements),
        outcome=overall(judgements),
        wording=wording,
        budget=budget,
        term_rows=term_rows,
        tables=report_tables,
        pictures=pictures,
        logo=None
        if result.logo is None
        else _as_address(Image.fromarray(result.logo), lossless=True),
        **more,
    )


def _title(result: Result) -> str:
    antenna, serial = result.details.get("antenna"), result.details.get("serial_number")
    name = antenna or Path(result.scan.name).name
    return f"Antenna measurement: {name}" + f", serial number {serial}" * bool(serial)


def _embedded(png: bytes) -> str:
    """A picture as WebP, which needs a fraction of PNG's room for a map of many lobes."""
    return _as_address(Image.open(io.BytesIO(png)).convert("RGB"), quality=88)


def _as_address(picture: Image.Image, **options: Any) -> str:
    picture.save(stream := io.BytesIO(), "WEBP", **options)
    return "data:image/webp;base64," + base64.b64encode(stream.getvalue()).decode("ascii")
