"""The folder of a result, as ``nfpr transform`` and ``write_result`` fill it."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from nfpr.errors import InputError
from nfpr.io.patterns import holds_one_frequency, write_patterns
from nfpr.io.publishing import Publication, publishing
from nfpr.io.results.diagnostics import DIAGNOSTIC_FILES, write_diagnostics
from nfpr.io.results.figures_table import FIGURES_FILE, write_figures
from nfpr.io.results.pattern_tables import SolutionTables
from nfpr.io.results.result_file import RESULT_FILE, store_result
from nfpr.io.results.stops_again import REMEASURE_FILE, write_stops_again
from nfpr.io.results.summary import write_summary
from nfpr.io.scan_table import write_scan
from nfpr.measurement.scan import Scan
from nfpr.runtime.progress import stage
from nfpr.transformation.result import Result
from nfpr.views.printing import find_browser

SUMMARY, FAR_FIELD, NEAR_FIELD = "summary.json", "far_field.csv", "near_field.csv"
CORE_FILES = (SUMMARY, FAR_FIELD, NEAR_FIELD, FIGURES_FILE, RESULT_FILE)
_FINEST_STEP_DEG = 0.05
# A pattern on the 1° grid, a row of the near field, and the size that is worth a note.
_PATTERN_BYTES, _ROW_BYTES, _LARGE_BYTES = 5e6, 110, 1e8


def check_pattern_step(step_deg: float | None) -> None:
    """Refuse a step that gives no usable grid."""
    if step_deg is not None and not _FINEST_STEP_DEG <= step_deg <= 90:
        raise InputError(f"--pattern-step must lie between {_FINEST_STEP_DEG} and 90 degrees")


def export_names(entries: Sequence[str]) -> tuple[str, ...]:
    """The extensions in entries such as ``cut,.SPH``."""
    return tuple(name.strip(" .").lower() for entry in entries for name in entry.split(","))


@dataclass(frozen=True)
class Outputs:
    """What to write, and where.

    Attributes:
        exports: The extensions of further pattern files.
        tables: Whether to write the far field and the near field as CSV.
        pdf: Whether to print the reports too.
    """

    folder: Path
    step_deg: float | None = None
    plots: bool = True
    diagnostics: bool = False
    exports: tuple[str, ...] = ()
    tables: bool = True
    pdf: bool = False

    def __post_init__(self) -> None:
        check_pattern_step(self.step_deg)
        if self.pdf and not self.plots:
            raise InputError("a PDF is printed from the report, which needs the plots: drop one")
        if self.pdf:
            find_browser()
        for extension in self.exports:
            holds_one_frequency(Path(f"far_field.{extension}"))

    def publishing(self) -> AbstractContextManager[Publication]:
        """The files that take the place of an earlier run's when the context ends well."""
        return publishing(self.folder, "transform", supersedes=True)

    def names_at_stake(self, is_sweep: bool, has_states: bool = False) -> list[str]:
        """The files in the folder that a run may write over."""
        suffix = "_*" if has_states else "_*Hz" if is_sweep else ""
        names = [*CORE_FILES, REMEASURE_FILE, *DIAGNOSTIC_FILES * self.diagnostics]
        for extension in ("csv", *self.exports):
            is_split = has_states or holds_one_frequency(Path(f"far_field.{extension}"))
            names.append(f"far_field{suffix * is_split}.{extension}")
        if self.plots:
            from nfpr.views.pictures import picture_files

            names += picture_files(suffix)
        return [path.name for name in names for path in self.folder.glob(name)]

    def size_note(self, scan: Scan) -> str | None:
        """How large the CSV files of a long sweep will be, at the least."""
        patterns = sum(len(rows.sweep_hz) for _, rows in scan.by_state())
        size = patterns * _PATTERN_BYTES / (self.step_deg or 1) ** 2 + len(scan) * _ROW_BYTES
        if not self.tables or size < _LARGE_BYTES:
            return None
        return (
            f"{FAR_FIELD} and {NEAR_FIELD} will take about {size / 1e6:.0f} MB. --no-tables leaves "
            "them out, and nfpr convert can write them later."
        )

    def write(self, result: Result, scratch: Path) -> None:
        """Write every file of a result. Files that are in ``scratch`` already are not listed."""
        others = set(scratch.iterdir())
        with stage("Writing"):
            store_result(result, scratch / RESULT_FILE)
            write_figures(result, scratch / FIGURES_FILE)
            if self.tables:
                write_scan(result.near_field, scratch / NEAR_FIELD)
            write_stops_again(result, scratch / REMEASURE_FILE)
            for state in dict.fromkeys(solution.state for solution in result.solutions):
                self._write_patterns(result, state, scratch)
            if self.diagnostics:
                write_diagnostics(result, scratch)
        if self.plots:
            from nfpr.views.pictures import save_pictures

            save_pictures(result, scratch, self.pdf)
        names = sorted(path.name for path in set(scratch.iterdir()) - others)
        write_summary(result, names, scratch / SUMMARY)

    def _write_patterns(self, result: Result, state: str | None, scratch: Path) -> None:
        solutions = [solution for solution in result.solutions if solution.state == state]
        tables = SolutionTables([s.pattern for s in solutions], self.step_deg, solutions)
        for extension in dict.fromkeys((*["csv"] * self.tables, *self.exports)):
            path = scratch / f"far_field{result.file_suffix(None, state)}.{extension}"
            if holds_one_frequency(path):
                for table in tables:
                    name = f"far_field{result.file_suffix(table.frequency_hz, state)}.{extension}"
                    write_patterns([table], scratch / name)
            else:
                write_patterns(tables, path)


def write_result(
    result: Result,
    folder: str | PathLike[str],
    *,
    plots: bool = True,
    tables: bool = True,
    exports: Sequence[str] = (),
    pattern_step_deg: float | None = None,
    pdf: bool = False,
) -> None:
    """Write what ``nfpr transform`` writes, so that every other command can read the folder.

    An earlier result in the folder is replaced. Files of your own are never overwritten.

    Args:
        result: What ``transform``, ``absolute_levels`` or ``read_result`` returned.
        folder: Where to write. It is made if it does not exist.
        plots: Write the pictures and the two reports.
        tables: Write ``far_field.csv`` and ``near_field.csv``.
        exports: Further pattern files, by extension: cut, sph, ffs, ffe, ffd, msi or vtk.
        pattern_step_deg: The step of the pattern's grid. None: 1°, or finer if it needs that.
        pdf: Print the two reports as well, with Chrome, Chromium or Edge.

    Raises:
        InputError: The folder cannot be written, or one of your own files is in the way.

    Example:
        >>> result = nfpr.read_result("results")
        >>> nfpr.write_result(result, "copy", plots=False, exports=["cut"], pattern_step_deg=10)
    """
    if not isinstance(result, Result) or not isinstance(folder, str | PathLike):
        raise InputError("write_result needs a Result, and then the name of a folder")
    names = export_names([exports] if isinstance(exports, str) else exports)
    files = Outputs(Path(folder), pattern_step_deg, plots, False, names, tables, pdf)
    with files.publishing() as publication:
        publication.reserve(
            files.names_at_stake(len(result.scan.sweep_hz) > 1, len(result.states) > 1)
        )
        files.write(result, publication.scratch)
