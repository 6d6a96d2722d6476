"""The tables ``[measurement]`` and ``[[limits]]``: what a report states and what it checks."""

import datetime
from os import PathLike
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field

from nfpr.errors import InputError
from nfpr.io.parsing.text import TextFile, read_text
from nfpr.io.parsing.toml_file import ONE_OR_MORE, Section, at_key, parse_toml
from nfpr.transformation.judging.limits import FIGURES, Limit
from nfpr.units import parse_frequency

# A serial number or a date may be written without quotes.
_Text = Annotated[
    str, BeforeValidator(lambda v: str(v) if type(v) is int or isinstance(v, datetime.date) else v)
]


class MeasurementSection(Section):
    """What was measured, in the user's words."""

    antenna: _Text = ""
    serial_number: _Text = ""
    customer: _Text = ""
    date: _Text = ""
    operator: _Text = ""
    range: _Text = ""
    calibration: _Text = ""
    notes: _Text = ""


class LimitsSection(Section):
    """Limits that share a band."""

    band: list[float | str] | None = Field(default=None, min_length=2, max_length=2)
    boresight_deg: list[float] = Field(default=[0.0, 0.0], min_length=2, max_length=2)
    reference_uncertainty_db: float = Field(default=Limit.reference_uncertainty_db, ge=0)

    min_gain_dbi: float | None = None
    max_gain_dbi: float | None = None
    min_ieee_gain_dbi: float | None = None
    min_total_efficiency_db: float | None = None
    min_radiation_efficiency_db: float | None = None
    max_mismatch_loss_db: float | None = None
    min_eirp_dbm: float | None = None
    max_eirp_dbm: float | None = None
    min_trp_dbm: float | None = None
    max_trp_dbm: float | None = None
    min_cone_power_percent: float | None = None
    max_scan_loss_db: float | None = None
    min_directivity_dbi: float | None = None
    max_directivity_dbi: float | None = None
    min_beamwidth_e_plane_deg: float | None = None
    max_beamwidth_e_plane_deg: float | None = None
    min_beamwidth_h_plane_deg: float | None = None
    max_beamwidth_h_plane_deg: float | None = None
    max_pointing_error_deg: float | None = None
    max_side_lobe_level_db: float | None = None
    min_front_to_back_db: float | None = None
    max_cross_polar_level_db: float | None = None
    min_axial_ratio_db: float | None = None
    max_axial_ratio_db: float | None = None


class ReportKeys(Section):
    """The part of a campaign file that only the report uses."""

    measurement: MeasurementSection = MeasurementSection()
    limits: Annotated[list[LimitsSection], ONE_OR_MORE] = Field(default=[])


class _AmongOthers(ReportKeys):
    model_config = ConfigDict(extra="ignore")


def read_report_keys(path: str | PathLike[str]) -> dict[str, Any]:
    """``report_fields`` of any TOML file that has one of the two tables."""
    content = parse_toml(file := read_text(path), _AmongOthers)
    if not content.model_fields_set:
        raise InputError(f"{file.name} has neither [measurement] nor [[limits]]")
    return report_fields(content, file)


def report_fields(content: ReportKeys, file: TextFile) -> dict[str, Any]:
    """The ``details`` and ``limits`` of a campaign or a result."""
    limits: list[Limit] = []
    for number, section in enumerate(content.limits, start=1):
        with at_key(file, f"limits[{number}]" if len(content.limits) > 1 else "limits"):
            limits += _limits(section)
    details = {key: text.strip() for key, text in content.measurement if text.strip()}
    return {"details": details, "limits": tuple(limits)}


def _limits(section: LimitsSection) -> list[Limit]:
    band, (theta_deg, phi_deg), keys = section.band, section.boresight_deg, dict(section)
    band_hz = (parse_frequency(band[0]), parse_frequency(band[1])) if band else None
    bounds = {figure: (keys.get(f"min_{figure}"), keys.get(f"max_{figure}")) for figure in FIGURES}
    return [
        Limit(figure, least, most, band_hz, (theta_deg, phi_deg), section.reference_uncertainty_db)
        for figure, (least, most) in bounds.items()
        if (least, most) != (None, None)
    ]
