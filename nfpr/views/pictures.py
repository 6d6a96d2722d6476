"""The pictures that a transformation writes."""

from pathlib import Path

from nfpr.progress import stage
from nfpr.transformation.result import Result
from nfpr.units import format_frequency
from nfpr.views.cuts import plot_principal_cuts
from nfpr.views.pattern_3d import save_surfaces
from nfpr.views.style import save
from nfpr.views.surface import pattern_surface


def save_pictures(result: Result, folder: Path) -> None:
    """Write cuts and a 3D pattern for each frequency. A sweep's names hold the frequency."""
    surfaces = {}
    with stage("Drawing", len(result.solutions) + 1) as advance:
        for solution in result.solutions:
            frequency, figures = format_frequency(solution.frequency_hz), solution.figures
            suffix = result.file_suffix(solution.frequency_hz)
            title = f"{frequency}, {figures.directivity_dbi:.2f} dBi, {solution.verdict}"
            save(
                plot_principal_cuts(solution.pattern, figures, title), folder / f"cuts{suffix}.png"
            )
            surfaces[folder / f"pattern_3d{suffix}.png"] = pattern_surface(solution.pattern, title)
            advance()
        save_surfaces(surfaces)
