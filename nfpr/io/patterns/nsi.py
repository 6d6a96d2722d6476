"""NSI2000's text export of a far field: a free header, then a block for each polarisation."""

import math
import re

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.errors import InputError
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.nsi import NUMBER, beam_frequencies, listed_block, number_of
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.bases import Grid, points_about_pole, upright
from nfpr.io.patterns.common import power_for, table_from
from nfpr.io.patterns.folding import unfolded

_BLOCK = r".{0,100}[px]-pol\s+data starts on next line"
# By the coordinate system and the polarisation, as the header names them.
_GRIDS = {
    ("th-phi", "l2 eth-eph"): Grid.THETA_PHI,
    ("az/el", "l2 az/el"): Grid.AZIMUTH_OVER_ELEVATION,
    ("el/az", "l2 el/az"): Grid.ELEVATION_OVER_AZIMUTH,
}


def matches(file: TextFile) -> bool:
    """Whether a polarisation's data is announced."""
    return file.find(_BLOCK, stop=file.head) is not None


def read(file: TextFile) -> list[PatternTable]:
    """One table for each beam."""
    starts = [n for n, line in enumerate(file.lines) if "next line" in line.lower()]
    order = "".join(re.findall(r"([px])-pol", " ".join(file.lines[n] for n in starts).lower()))
    if not starts or order != "px" * (len(starts) // 2) or len(starts) % 2:
        raise InputError(f"{file.name}: each beam needs a P-pol block and an X-pol block")
    text = file.text.lower()
    sweep_hz = beam_frequencies(text)
    if len(sweep_hz) != len(starts) // 2:
        sweep_hz = [math.nan] * (len(starts) // 2)
    tables, end = [], 0
    for frequency_hz, principal, cross in zip(sweep_hz, starts[::2], starts[1::2], strict=True):
        header = "\n".join(file.lines[end:principal]).lower()
        # A beam without a header of its own has the first one's grid, but not its directivity.
        grid = _grid(header if "coordinate system" in header else text, file.name)
        (angles, first, _), (others, second, end) = _block(file, principal), _block(file, cross)
        if not np.array_equal(angles, others):
            raise InputError(
                f"{file.name}, line {cross + 1}: the two polarisations have different directions, "
                "so one is cut short"
            )
        if re.match(r"\W*(phi|el)", file.lines[principal].lower()):
            angles = angles[::-1]
        pair = np.array([first, second])
        if grid != Grid.THETA_PHI:
            turned = points_about_pole(grid, angles[0], angles[1], pair)
            angles = np.array([turned.theta_deg, turned.phi_deg])
            pair = np.array([turned.e_theta, turned.e_phi])
        points = unfolded(angles[0], angles[1], pair)
        power_w = power_for(points, np.full(len(first), _peak_dbi(header)))
        table = table_from(file, frequency_hz, points, power_w)
        tables.append(upright(table, grid, file.name))
    return tables


def _grid(header: str, name: str) -> Grid:
    system = re.search(r"coordinate system:\s*([^;\n]*);\s*polarization:\s*([^,\n]*)", header)
    if system is None or (key := (system[1].strip(), system[2].strip())) not in _GRIDS:
        raise InputError(
            f"{name}: its coordinate system and polarization are not read. Export Th-Phi with "
            "L2 Eth-Eph, or Az/El or El/Az with its own L2."
        )
    sense = re.search(rf"eprincipal:\s*(\w+)(?:,\s*tau\s*=\s*{NUMBER})?", header)
    if sense and (sense[1] != "linear" or number_of(sense[2] or "0")):
        raise InputError(f"{name}: its components are turned or circular. Export Linear, Tau = 0.")
    return _GRIDS[key]


def _block(file: TextFile, header: int) -> tuple[Real, Complex, int]:
    """The two angles, the values, and the index of the line after them."""
    table, end = listed_block(file, header, ["1", "2", "Amp", "Phase"])
    first, second, levels, phases = map(table.numbers, range(4))
    table.refuse(levels > 1000, 2, "is not a level in dB")
    return np.array([first, second]), 10 ** (levels / 20) * np.exp(1j * np.radians(phases)), end


def _peak_dbi(header: str) -> float:
    """The directivity of the strongest direction in the file, which may miss the beam."""
    keys = ("directivity", r"\(plot\)", r"\(global\)")
    found = [re.search(rf"{key}\s*=\s*{NUMBER}", header) for key in keys]
    directivity, shown, highest = (number_of(match[1]) if match else math.nan for match in found)
    return directivity + shown - highest
