"""CST far-field source, ``.ffs`` version 3."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TextIO

from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.numbers import Cursor
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.common import parts_of, points_from, table_from, write_rows


def matches(file: TextFile) -> bool:
    """Whether the file says that it is one."""
    return "cst farfield source" in file.text[:500].lower()


def read(file: TextFile) -> list[PatternTable]:
    """The patterns in the source's own frame: its position and axes are not applied."""
    cursor = Cursor(file, comments=("//",))
    if (version := cursor.numbers(1, "the version")[0]) != 3:
        raise cursor.fail(f"version {version:g} is not read. Export version 3.0.")
    if cursor.text("the data type").lower() != "farfield":
        raise cursor.fail("the data type must be Farfield")
    count = cursor.count(cursor.numbers(1, "the number of frequencies")[0], "frequencies")
    cursor.rows(3, 3, "a position or an axis")
    headers = cursor.rows(4 * count, 1, "a power or a frequency").reshape(count, 4)
    tables = []
    for radiated_w, _, _, frequency_hz in headers:
        phi_count, theta_count = cursor.numbers(2, "the numbers of φ and θ samples")
        rows = cursor.rows(phi_count * theta_count, 6, "φ, θ and a field value")
        points = points_from(rows[:, 1], rows[:, 0], rows[:, 2:])
        table = table_from(file, frequency_hz, points)
        # Scripts write any number for the power, so it sets no level for a part of the sphere.
        is_stated = radiated_w > 0 and table.covers_sphere
        tables.append(replace(table, reference_power_w=radiated_w) if is_stated else table)
    cursor.finish()
    return tables


def write(tables: Sequence[PatternTable], out: TextIO) -> None:
    """A matched source at the origin, which is lossless unless its gain is known."""
    out.write("// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n")
    out.write(f"// #Frequencies\n{len(tables)}\n\n// Position\n0.0 0.0 0.0\n\n")
    out.write("// zAxis\n0.0 0.0 1.0\n\n// xAxis\n1.0 0.0 0.0\n\n")
    out.write("// Radiated/Accepted/Stimulated Power , Frequency\n")
    for table in tables:
        radiated_w = table.pattern().radiated_power_w
        powers_w = radiated_w, *[table.offered_power_w or radiated_w] * 2
        out.write("".join(f"{number:.10e}\n" for number in (*powers_w, table.frequency_hz)) + "\n")
    for table in tables:
        grid = table.closed()
        out.write("\n// >> Total #phi samples, total #theta samples\n")
        out.write(f"{grid.phi_deg.shape[1]} {grid.phi_deg.shape[0]}\n\n")
        out.write("// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n")
        angles = [grid.phi_deg.T.ravel(), grid.theta_deg.T.ravel()]
        write_rows(
            out, angles + parts_of(grid.e_theta.T, grid.e_phi.T), 2 * "%11.6f" + 4 * " % .10e"
        )
