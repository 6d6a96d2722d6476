"""The output folder of a transformation."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from nfpr.cli.terminal import console, print_result
from nfpr.errors import InputError
from nfpr.farfield.table import PatternTable
from nfpr.io.patterns import write_patterns
from nfpr.io.result_file import RESULT_FILE, write_result
from nfpr.io.scan_table import write_scan
from nfpr.io.staging import refuse_overwriting, staged
from nfpr.io.summary import listed_files, write_summary
from nfpr.progress import stage
from nfpr.transformation.result import Result

SUMMARY, FAR_FIELD, NEAR_FIELD = "summary.json", "far_field.csv", "near_field.csv"
_FINEST_STEP_DEG = 0.05


def own_files(folder: Path) -> list[Path]:
    """The files in a folder that a transformation writes, or that an earlier one wrote."""
    names = (SUMMARY, FAR_FIELD, NEAR_FIELD, RESULT_FILE)
    return [folder / name for name in names] + listed_files(folder / SUMMARY)


def check_pattern_step(step_deg: float | None) -> None:
    """Refuse a step that gives no usable grid."""
    if step_deg is not None and not _FINEST_STEP_DEG <= step_deg <= 90:
        raise InputError(f"--pattern-step must lie between {_FINEST_STEP_DEG} and 90 degrees")


@contextmanager
def output_folder(folder: Path, inputs: list[Path]) -> Iterator[Path]:
    """A scratch folder that replaces an earlier run's files when the context ends well."""
    refuse_overwriting(inputs, own_files(folder))
    with staged(folder, outdated=own_files(folder)) as scratch:
        yield scratch


def write_outputs(result: Result, scratch: Path, step_deg: float | None, plots: bool) -> None:
    """Write every file of a result. Files that are in ``scratch`` already are not listed."""
    others = set(scratch.iterdir())
    patterns = [solution.pattern for solution in result.solutions]
    with stage("Writing"):
        write_result(result, scratch / RESULT_FILE)
        write_scan(result.near_field, scratch / NEAR_FIELD)
        write_patterns([PatternTable.of(p, step_deg) for p in patterns], scratch / FAR_FIELD)
    if plots:
        from nfpr.views.pictures import save_pictures

        save_pictures(result, scratch)
    names = sorted(path.name for path in set(scratch.iterdir()) - others)
    write_summary(result, names, scratch / SUMMARY)


def finish(result: Result, folder: Path, *remarks: str) -> None:
    """Print the summary, and exit with status 3 if a verdict is unreliable."""
    print_result(result)
    console().print(*remarks, f"Written to {folder}", sep="\n", soft_wrap=True)
    if result.verdict == "unreliable":
        raise typer.Exit(3)
