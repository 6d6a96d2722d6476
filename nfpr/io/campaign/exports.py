"""The key ``near_field``: a simulator's or a range's own export, in one file or many."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from nfpr.errors import InputError
from nfpr.io.campaign.schema import HullSection, ReadingsSection
from nfpr.io.campaign.stop_lists import Exclusions
from nfpr.io.near_fields import Supplied, parse_near_field, scan_of
from nfpr.io.parsing.asysol import files_of
from nfpr.io.parsing.text import name_within, read_text
from nfpr.measurement.scan import Scan
from nfpr.units import format_frequency, parse_length


def read_exports(
    folder: Path, section: ReadingsSection, hull: HullSection | None, hz: float | None
) -> Scan:
    """One coherent scan of some files, folders or names with ``*``."""
    lengths = (hull.radius, hull.z) if hull else (None, None)
    radius_m, z_m = (None if length is None else parse_length(length, hz) for length in lengths)
    supplied, exclude = (
        Supplied(hz, radius_m, section.length_unit, z_m),
        Exclusions(section.exclude),
    )
    paths = [
        path
        for name in section.near_field or ()
        for path in files_of(folder / name.replace("\\", "/"), far_fields=False)
        if name_within(folder, path) not in exclude
    ]
    if not paths:
        raise InputError("every file is excluded")
    scans: list[Scan] = []
    for path in paths:
        field = parse_near_field(file := read_text(path))
        scan = replace(scan_of(file, field, supplied), name=name_within(folder, path))
        for other in scans:
            same_points = np.array_equal(other.positions_m, scan.positions_m)
            same_points &= np.array_equal(other.polarisations, scan.polarisations)
            if scan.sweep_hz[0] in other.sweep_hz and (same_points or field.lacks_radius):
                raise InputError(
                    f"{other.name} and {scan.name} are both a scan at "
                    f"{format_frequency(scan.sweep_hz[0])}. Name one set of files, as in "
                    'near_field = "horn_*.CSV", or use exclude.'
                )
        scans.append(scan)
    scan = Scan.join(scans)
    scan = replace(scan, groups=None, files=scan.row_files, notes=(*scan.notes, *exclude.notes()))
    return scan if hz is None else scan.at(hz)
