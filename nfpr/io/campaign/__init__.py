"""Campaign files: a measurement as a lab holds it."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict

from nfpr.arrays import Integer, Real
from nfpr.errors import InputError
from nfpr.io.campaign.acquisitions import Acquisitions
from nfpr.io.campaign.elements import element_readings
from nfpr.io.campaign.exports import read_exports
from nfpr.io.campaign.geometry import place
from nfpr.io.campaign.matrices import read_matrices
from nfpr.io.campaign.questions import refuse_questions
from nfpr.io.campaign.report_keys import report_fields
from nfpr.io.campaign.schema import (
    AfterwardsKeys,
    CampaignFile,
    HullSection,
    ReadingsSection,
    SourcesSection,
    TolerancesSection,
)
from nfpr.io.campaign.stacked import read_stacked
from nfpr.io.campaign.standard_keys import standard_members
from nfpr.io.campaign.stop_files import read_stops
from nfpr.io.campaign.stop_lists import Exclusions, stops_by_manifest, stops_by_name
from nfpr.io.campaign.stop_tables import read_tables, read_wide
from nfpr.io.instruments.common import Hints
from nfpr.io.mesh_file import surface_from
from nfpr.io.parsing.text import TextFile, name_within, named_from, read_text, recording_inputs
from nfpr.io.parsing.toml_file import at_key, parse_toml
from nfpr.io.probe_file import read_probe
from nfpr.io.row_conditions import ROW_CONDITIONS, state_fields
from nfpr.io.scan_table import TimeConvention, in_engineering_convention, read_scan
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import (
    Scan,
    coherent_within,
    coordinate_records,
    describe_states,
    find_frequency,
    numbered,
)
from nfpr.radiation.source_spec import SourceSpec
from nfpr.transformation.judging.limits import Limit
from nfpr.transformation.judging.tolerances import Tolerances
from nfpr.transformation.mounting import Mounting
from nfpr.transformation.standards import Standards
from nfpr.units import parse_frequency, parse_length

_FORMS = (
    "scan_table",
    "files",
    "manifest",
    "table",
    "wide_table",
    "stacked",
    "near_field",
    "matrices",
)


@dataclass(frozen=True)
class Campaign:
    """The arguments of ``transform`` that a campaign file gives, and those of its report.

    Attributes:
        scan: The readings.
        sources: The surface around the antenna, if the file gives one.
        probe: The probe, if the file names one.
        details: Text for the head of the report, by key, such as ``antenna``.
        limits: The specification that the figures are checked against.
        tolerances: Bounds on the errors that the scan cannot show.
        standards: The gain or power standards, for ``absolute_levels``.
        mounting: How the antenna stands in the range, if the file says.
        logo: The lab's logo as RGBA bytes, shape (rows, columns, 4).

    Example:
        >>> campaign = nfpr.read_campaign("data/horn-campaign/campaign.toml", frequency_hz="10GHz")
        >>> len(campaign.scan), campaign.probe.channels
        (420, ['1', '2', '3'])
    """

    scan: Scan
    sources: SourceSpec | None
    probe: Probe | None
    details: dict[str, str] = field(default_factory=dict)
    limits: tuple[Limit, ...] = ()
    tolerances: Tolerances = field(default_factory=Tolerances)
    standards: tuple[Standards, ...] = ()
    mounting: Mounting | None = None
    logo: np.ndarray | None = field(default=None, repr=False)


def read_campaign(
    path: str | PathLike[str],
    *,
    frequency_hz: float | str | None = None,
    time_convention: TimeConvention | None = None,
) -> Campaign:
    """Read a campaign file and every file that it names.

    Args:
        path: The TOML file.
        frequency_hz: Keep this frequency alone, given in hertz or as text such as ``"10GHz"``.
        time_convention: ``engineering`` for exp(+jωt) or ``physics`` for exp(−iωt). None: as the
            file says.

    Returns:
        The scan, the probe, and whatever else the file gives.

    Raises:
        InputError: A file is missing or malformed, or the files contradict each other.

    Example:
        >>> campaign = nfpr.read_campaign("data/horn-campaign/campaign.toml")
        >>> len(campaign.scan.sweep_hz), len(campaign.probe.elements)
        (3, 3)
    """
    folder = Path(path).parent
    with recording_inputs() as inputs:
        file = read_text(path)
        refuse_questions(file)
        content = parse_toml(file, CampaignFile)
        for_report = report_fields(content, file)
        with at_key(file, "frequency"):
            own_hz = None if content.frequency is None else parse_frequency(content.frequency)
        chosen_hz = own_hz if frequency_hz is None else parse_frequency(frequency_hz)
        with at_key(file, "probe"):
            probe = (
                read_probe(folder / content.probe, own_hz or chosen_hz) if content.probe else None
            )
        with at_key(file, "sources"):
            sources = source_spec(content.sources, folder) if content.sources else None
        with at_key(file, "tolerances"):
            tolerances = _tolerances(content.tolerances, own_hz or chosen_hz)
        with at_key(file, "mounting"):
            mounting = Mounting(**content.mounting.model_dump()) if content.mounting else None
        standards = _standards(content, file)
        scans = []
        for number, section in enumerate(content.readings, start=1):
            with at_key(file, f"readings[{number}]" if len(content.readings) > 1 else "readings"):
                part = _read_section(section, content, folder, probe or Probe.single(), chosen_hz)
                scans.append(_in_state(part, section.state))
        with at_key(file, "readings"):
            scan = _joined(scans, [*map(_shares_phase, content.readings, scans)])
        with at_key(file, "states"):
            commanded = {name: (s.theta_deg, s.phi_deg) for name, s in content.states.items()}
            if unknown := [name for name in commanded if name not in scan.state_names]:
                known = describe_states(scan.state_names)
                raise InputError(f"no readings have the state {unknown[0]!r}. They have: {known}")
            scan = replace(scan, commanded_deg=scan.commanded_deg | commanded)
    is_one_table = len(scans) == 1 and content.readings[0].scan_table
    scan = replace(
        scan, name=scan.name if is_one_table else file.name, checksums=named_from(folder, inputs)
    )
    convention = time_convention or content.time_convention
    scan = in_engineering_convention(scan, convention)
    return Campaign(
        scan,
        sources,
        probe,
        **for_report,
        tolerances=tolerances,
        standards=standards,
        mounting=mounting,
    )


class _AmongOthers(AfterwardsKeys):
    model_config = ConfigDict(extra="ignore")


def read_afterwards(path: Path) -> tuple[dict[str, Any], tuple[Standards, ...]]:
    """What a stored result can take from any TOML file: ``report_fields``, and the standards."""
    content = parse_toml(file := read_text(path), _AmongOthers)
    if not content.model_fields_set:
        raise InputError(f"{file.name} has neither [measurement] nor [[limits]] nor [standard]")
    has_fields = content.model_fields_set - {"standard"}
    return report_fields(content, file) if has_fields else {}, _standards(content, file)


def _standards(content: AfterwardsKeys, file: TextFile) -> tuple[Standards, ...]:
    found = []
    for number, section in enumerate(content.standard, start=1):
        with at_key(file, f"standard[{number}]" if len(content.standard) > 1 else "standard"):
            members = standard_members(section, Path(file.name).parent, reference_scan)
            found.append(Standards(**members))
    return tuple(found)


def reference_scan(path: Path) -> Scan:
    """The scan of a reference antenna, from any file that can be transformed."""
    if path.suffix.lower() != ".toml":
        return read_scan(path)
    if parse_toml(read_text(path), _AmongOthers).standard:
        raise InputError(f"{path} is the reference's own scan, so it cannot have a [standard]")
    return read_campaign(path).scan


def _tolerances(section: TolerancesSection, hz: float | None) -> Tolerances:
    given = section.model_dump(exclude_none=True)
    for key in given.keys() & {"warp", "distance"}:
        given[f"{key}_m"] = parse_length(given.pop(key), hz)
    return Tolerances(**given)


def source_spec(section: SourcesSection, folder: Path) -> SourceSpec:
    """The sources of a TOML section, checked as far as they can be without a frequency."""
    center = ",".join(
        f"{length}m" if isinstance(length, float) else length for length in section.center
    )
    spec = SourceSpec(surface_from(section.surface, folder), center, section.kind, section.count)
    spec.at(1e9)
    return spec


def _read_section(
    section: ReadingsSection, content: CampaignFile, folder: Path, probe: Probe, hz: float | None
) -> Scan:
    if sum(bool(getattr(section, form)) for form in _FORMS) != 1:
        raise InputError(f"give exactly one of the keys {', '.join(_FORMS)}")
    if section.scan_table:
        if unused := sorted(section.model_fields_set - {"scan_table", "state"}):
            raise InputError(f"a scan table says everything itself: remove the key {unused[0]}")
        scan = read_scan(path := folder / section.scan_table, frequency_hz=hz)
        return replace(scan, files=np.full(len(scan), name_within(folder, path), dtype=object))
    hull = section.hull or content.hull
    if section.near_field or section.matrices:
        return _field(section, hull, folder, probe, hz)
    if section.length_unit:
        raise InputError("length_unit belongs to near_field. Here, name a column as in x_mm.")
    if bool(section.stacked) != bool(section.positions):
        raise InputError("the keys stacked and positions need each other")
    if hull is None:
        raise InputError("these readings need a [hull] section")
    rows = _acquisitions(section, folder, hz)
    if hz is not None:
        sweep_hz = np.unique(rows.frequencies_hz)
        rows = rows.select(
            rows.frequencies_hz == sweep_hz[find_frequency(sweep_hz, hz, "the sweep")]
        )
    readings, has_phase = element_readings(rows, section, len(probe.elements))
    frames, coordinates, assumed = place(rows.variables, len(readings), hull, section, hz)
    if has_phase and section.coherent is None and (len(probe.elements) == 1 or section.reference):
        raise InputError(
            'say which readings share a phase reference: coherent = "all", "section", or the '
            "name of a field or column"
        )
    of_row = np.repeat(np.arange(len(readings)), len(probe.elements))
    conditions = {k: values[of_row] for k, values in rows.variables.items() if k in ROW_CONDITIONS}
    notes = [*rows.notes, *assumed]
    return replace(
        probe.rows(frames, rows.frequencies_hz),
        **state_fields(conditions, str(rows.files[0]), notes),
        times_s=conditions.get("time"),
        readings=readings.ravel(),
        groups=_groups(rows, section.coherent or "stop")[of_row],
        has_phase=has_phase,
        files=rows.files[of_row],
        lines=rows.lines[of_row],
        coordinates=coordinate_records(coordinates)[of_row],
        notes=tuple(notes),
    )


def _field(
    section: ReadingsSection, hull: HullSection | None, folder: Path, probe: Probe, hz: float | None
) -> Scan:
    """The readings of a form that holds a field's components, and no traces."""
    form, own = ("matrices", ()) if section.matrices else ("near_field", ("exclude", "length_unit"))
    if unused := sorted(section.model_fields_set - {form, *own, "hull", "state", "coherent"}):
        raise InputError(f"{form} gives the field's components, and no traces: remove {unused[0]}")
    if len(probe.elements) > 1:
        raise InputError("a near field is that of one element, and the probe has several")
    if hull and (hull.positioner or hull.axes):
        raise InputError("a near field's format fixes its axes: remove hull.positioner and axes")
    if section.matrices:
        scan = read_matrices(folder, section.matrices, hull, hz)
    else:
        scan = read_exports(folder, section, hull, hz)
    return coherent_within(scan, section.coherent or "all")


def _shares_phase(section: ReadingsSection, scan: Scan) -> bool:
    is_field = section.near_field or (section.matrices and scan.has_phase)
    return section.coherent == "all" or bool(is_field and section.coherent is None)


def _in_state(scan: Scan, state: str | int | None) -> Scan:
    if state is None:
        return scan
    if scan.states is not None:
        raise InputError("these readings name their states themselves: remove the key state")
    return replace(scan, states=np.full(len(scan), str(state)))


def hints_of(section: ReadingsSection) -> list[Hints]:
    """How to read all files of a stop, or each of them."""
    common = _common_hints(section)
    return [replace(common, values=values) for values in section.values] or [common]


def _common_hints(section: ReadingsSection) -> Hints:
    start, stop = map(parse_frequency, section.sweep or (1, 1))
    return Hints(
        frequency_unit=section.frequency_unit,
        sweep_hz=(start, stop) if section.sweep else None,
        impedance_ohm=section.impedance,
        block=section.block,
        columns=section.columns,
    )


def _acquisitions(section: ReadingsSection, folder: Path, hz: float | None) -> Acquisitions:
    common, hints = _common_hints(section), hints_of(section)
    exclude = Exclusions(section.exclude)
    if section.files:
        return read_stops(folder, stops_by_name(folder, section.files, exclude), hints)
    if section.manifest:
        manifest = folder / section.manifest.replace("\\", "/")
        return read_stops(folder, stops_by_manifest(manifest, common, exclude), hints)
    if section.stacked:
        positions = str(section.positions)
        rows = read_stacked(folder, section.stacked, positions, section.position_columns, hints[0])
    elif section.table:
        rows = read_tables(folder, section.table, common, hz, _trace_names(section))
    else:
        rows = read_wide(folder, str(section.wide_table), hints[0])
    return replace(rows, notes=rows.notes + exclude.notes())


def _trace_names(section: ReadingsSection) -> list[str]:
    """Every trace that a section names, if it names those of its elements."""
    others = section.phase_differences, section.sums, section.quadrature_sums
    names = [section.reference or "", *(name for names in others for name in names or ())]
    return section.traces + names if section.traces else []


def _groups(rows: Acquisitions, coherent: str) -> Integer:
    if coherent == "stop":
        return rows.stops
    if coherent in ("all", "section"):
        return np.zeros(len(rows.stops), dtype=int)
    return numbered(*(rows.variable(name) for name in coherent.split(",")))


def _joined(scans: list[Scan], shared: list[bool]) -> Scan:
    """One scan, in which the ``shared`` sections make a single group."""
    scan = replace(Scan.join(scans), times_s=_joined_times(scans))
    together = np.repeat(shared, [len(part) for part in scans])
    if together.all():
        return replace(scan, groups=None)
    return (
        replace(scan, groups=np.where(together, -1, scan.group_numbers)) if together.any() else scan
    )


def _joined_times(scans: list[Scan]) -> Real | None:
    """The times of all sections. Clocks that begin anew run on, in the order of the sections."""
    if all(scan.times_s is None for scan in scans):
        return None
    parts = [np.arange(len(s), dtype=float) if s.times_s is None else s.times_s for s in scans]
    if any(np.ptp(part) == 0 for part in parts):
        return np.zeros(sum(map(len, parts)))
    starts = [part.min() for part in parts]
    is_one_clock = all(scan.times_s is not None for scan in scans) and len(set(starts)) == len(
        parts
    )
    for number in range(1, 0 if is_one_clock else len(parts)):
        parts[number] = parts[number] - starts[number] + parts[number - 1].max() + 1
    return np.concatenate(parts)
