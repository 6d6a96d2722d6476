"""The table ``[standard]``: what ties a campaign's readings to absolute levels."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from nfpr.errors import InputError
from nfpr.io.campaign.report_keys import Text
from nfpr.io.frequency_tables import read_certificate, read_levels, read_reflection
from nfpr.io.parsing.toml_file import Section
from nfpr.io.results.result_file import is_result, read_result
from nfpr.measurement.scan import Scan
from nfpr.transformation.standards import ASSUMED

# A number, or the name of a table by frequency.
_Value = float | str | None
# Each key is that of ``Standards`` without its unit.
_MEMBERS = {member.rpartition("_")[0]: member for member in ASSUMED}
_DETAILS = ("name", "serial_number", "certificate")


class StandardSection(Section):
    """The standard of one band."""

    name: Text = ""
    serial_number: Text = ""
    certificate: Text = ""

    reference: str | None = None
    reference_gain: _Value = None
    reference_efficiency: _Value = None
    reference_s11: _Value = None
    reference_power: _Value = None
    probe_gain: _Value = None
    cable_loss: _Value = None
    input_power: _Value = None
    s11: _Value = None
    cone: float | None = None
    uncertainty: _Value = None
    power_uncertainty: _Value = None
    repeatability: _Value = None
    port_s11: _Value = None
    amplified: bool | None = None


def standard_members(
    section: StandardSection, folder: Path, read_scan: Callable[[Path], Scan]
) -> dict[str, Any]:
    """The arguments of ``Standards`` that a section gives, with the files that it names."""
    given, members = section.model_dump(exclude_none=True), dict[str, Any]()
    if section.reference is not None:
        path = folder / section.reference.replace("\\", "/")
        members["reference"] = read_result(path) if is_result(path) else read_scan(path)
    for key in (key for key in _MEMBERS if key in given):
        *_, quantity, unit = _MEMBERS[key].split("_")
        try:
            members[_MEMBERS[key]] = float(str(given[key]).lower().removesuffix(unit))
        except ValueError:
            path = folder / given[key].replace("\\", "/")
            members[_MEMBERS[key]] = _table(path, key, quantity)
            # A certificate may hold the gain, the efficiency and their uncertainty together.
            for other, table in (
                read_certificate(path).items()
                if key in ("reference_gain", "reference_efficiency")
                else ()
            ):
                members.setdefault(_MEMBERS.get(f"reference_{other}", "uncertainty_db"), table)
    if details := {key: given[key].strip() for key in _DETAILS if given[key].strip()}:
        members["details"] = details
    return members | ({} if section.amplified is None else {"amplified": section.amplified})


def _table(path: Path, key: str, quantity: str) -> dict[float, float]:
    if quantity == "repeatability":
        raise InputError(f"{key} must be a number in dB, not {path.name!r}")
    return read_reflection(path) if quantity == "s11" else read_levels(path, quantity)
