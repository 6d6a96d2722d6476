"""CST's far-field monitor, evaluated at a finite distance that the file does not state."""

import math

from nfpr.errors import InputError
from nfpr.io.near_fields.common import NearField, on_sphere
from nfpr.io.parsing.cst import component, is_export, read_export
from nfpr.io.parsing.text import TextFile

NAME = "CST spherical"


def matches(file: TextFile) -> bool:
    """Whether the export has a radial component."""
    return is_export(file, near=True)


def read(file: TextFile) -> NearField:
    """Eθ and Eφ, which determine the radial component."""
    table, words = read_export(file)
    keys = [" ".join(title[:2]) for title in words]
    columns = {
        name: n
        for name in ("theta", "phi")
        for n in range(len(keys))
        if keys[n : n + 2] == [f"abs {name}", f"phase {name}"]
    }
    if keys[0] != "theta deg" or keys[2] not in ("abs e", "abs v") or len(columns) < 2:
        raise InputError(
            f"{file.name}: its radial component marks a near field. Export the E-field on a grid "
            "of Theta and Phi, in those components."
        )
    fields = {name: component(table, column) for name, column in columns.items()}
    return on_sphere(math.nan, table.numbers(0), table.numbers(1), fields, table.lines)
