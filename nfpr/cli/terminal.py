"""Progress bars and summaries for the terminal."""

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from nfpr.diagnosis.elements import Elements
from nfpr.diagnosis.wording import fault_rows, outcome_of
from nfpr.io.patterns.comparison import Comparison, side_by_side, statements
from nfpr.measurement.scan import describe_frequencies
from nfpr.runtime.progress import Advance, listening, tell
from nfpr.transformation.judging.limits import Judgement, judge, overall
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.wording.figures import (
    budget_rows,
    figure_rows,
    level_rows,
    sweep_remarks,
    sweep_rows,
)
from nfpr.transformation.wording.limits import limit_rows

_COLOURS = {"reliable": "green", "marginal": "yellow", "unreliable": "red"}
_COLOURS |= {
    "passed": "green",
    "too close to call": "yellow",
    "not judged": "yellow",
    "failed": "red",
}


def console(width: int | None = None) -> Console:
    """Standard output, on which users' text stays text."""
    return Console(markup=False, highlight=False, emoji=False, width=width)


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show each stage of work on standard error, if that is a terminal, and forecasts anyway."""
    errors = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal)

    @contextmanager
    def bar(name: str, steps: int | None) -> Iterator[Advance]:
        task = bars.add_task(name, total=steps, visible=steps != 1)
        try:
            yield lambda: bars.advance(task)
        finally:
            bars.remove_task(task)

    def say(line: str) -> None:
        errors.print(Text(line), soft_wrap=True)

    with bars, listening(bar, say):
        yield


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def solver_log(is_shown: bool) -> Iterator[None]:
    """Show the solver's log beside the progress bars, if it is wanted."""
    logger, handler = logging.getLogger("nfpr"), _Teller()
    level = logger.level
    if is_shown:
        logger.setLevel(logging.DEBUG)
        logger.addHandler(handler)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeHandler(handler)


def print_result(result: Result) -> None:
    """One frequency in full, a sweep as a table."""
    if result.is_single:
        _print_solution(result.at())
    else:
        _print_sweep(result)


def _verdict(verdict: str) -> Text:
    return Text(verdict, style=f"bold {_COLOURS[verdict]}")


def _print_solution(solution: Solution) -> None:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_row("Frequency", Text(solution.name))
    grid.add_row("Verdict", _verdict(solution.verdict))
    reasons = [("", reason) for reason in solution.reasons]
    for label, text in reasons + figure_rows(solution) + budget_rows(solution):
        grid.add_row(Text(label), Text(text))
    console().print(grid)


def _print_sweep(result: Result) -> None:
    titles, *rows = sweep_rows(result.solutions)
    _print_rows([titles, *((frequency, _verdict(word), *rest) for frequency, word, *rest in rows)])
    _print_rows(level_rows(result.solutions))
    for remark in sweep_remarks(result.solutions, result.failures):
        console().print(remark)
    worst = max(result.solutions, key=lambda solution: solution.estimated_error_db)
    for label, text in budget_rows(worst):
        console().print(f"{label} at {worst.name}: {text}")


def _print_rows(rows: Sequence[Sequence[Any]]) -> None:
    """Titles and rows. In a narrow terminal the lines run on, so that no figure is cut short."""
    if len(rows) > 1:
        table = Table(*rows[0], box=None, padding=(0, 2, 0, 0), pad_edge=False)
        for cells in rows[1:]:
            table.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in cells))
        console(width=1000).print(table)


def print_limits(judgements: list[Judgement]) -> None:
    """The outcome of each limit."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    for demand, outcome, finding in limit_rows(judgements):
        grid.add_row(_verdict(outcome), Text(f"{demand}: {finding}"))
    if judgements:
        console().print("Limits", grid)


def print_elements(elements: Elements) -> None:
    """How many elements are faulty, and what would correct each."""
    console().print(f"{elements.solution.name}: {outcome_of(elements)}")
    _print_rows(fault_rows(elements))


def print_data(data: dict[str, Any], as_json: bool) -> None:
    """Plain data in full as JSON, or in brief as an indented list."""
    if as_json:
        print(json.dumps(data, allow_nan=False))
    else:
        console().print("\n".join(_outline(data)), soft_wrap=True)


def _outline(data: dict[str, Any], indent: str = "") -> Iterator[str]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield f"{indent}{key}:"
            yield from _outline(value, indent + "  ")
        elif key == "frequencies_hz" and value and None not in value:
            yield f"{indent}frequencies: {describe_frequencies(value)}"
        elif isinstance(value, list | tuple) and all(isinstance(v, dict | str) for v in value):
            yield from [f"{indent}{key}:"] * bool(value)
            for item in value:
                first, *rest = _outline(item, indent + "  ") if isinstance(item, dict) else [item]
                yield from [f"{indent}- {first.strip()}", *rest]
        else:
            yield f"{indent}{key}: {_brief(value)}"


def _brief(value: Any) -> str:
    if isinstance(value, list | tuple):
        items = value if len(value) <= 4 else [*value[:2], "...", value[-1]]
        return ", ".join(map(_brief, items))
    return f"{value:.6g}" if isinstance(value, float) else "none" if value is None else str(value)


def print_comparison(comparison: Comparison) -> None:
    """The difference of two patterns, then their figures side by side."""
    console().print("\n".join(statements(comparison)), soft_wrap=True)
    table = Table("", "A", "B", box=None)
    for row in side_by_side(comparison):
        table.add_row(*row)
    console().print(table)


def print_table(frame: pd.DataFrame) -> None:
    """A data frame, with numbers to four digits."""
    console().print(frame.to_string(index=False, float_format="{:.4g}".format), soft_wrap=True)


def finish(result: Result, folder: Path | str, *remarks: str) -> None:
    """Print the summary, and exit with status 3 if unreliable, or 4 if a limit is not passed."""
    print_result(result)
    print_limits(judgements := judge(result.limits, result.solutions, result.failures))
    console().print(*remarks, f"Written to {folder}", sep="\n", soft_wrap=True)
    if result.verdict == "unreliable":
        raise typer.Exit(3)
    if overall(judgements) != "passed":
        raise typer.Exit(4)
