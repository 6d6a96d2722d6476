"""The tables ``[measurement]`` and ``[[limits]]``: what a report states and what it checks."""

import datetime
import io
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from PIL import Image
from pydantic import BeforeValidator, Field

from nfpr.errors import InputError
from nfpr.farfield.beam import Component
from nfpr.io.parsing.text import TextFile, read_bytes
from nfpr.io.parsing.toml_file import ONE_OR_MORE, Section, at_key
from nfpr.transformation.judging.intervals import FIGURES
from nfpr.transformation.judging.limits import MASK_MARGIN, Limit
from nfpr.transformation.judging.masks import Level, PatternMask
from nfpr.units import parse_frequency

# A serial number or a date may be written without quotes.
Text = Annotated[
    str, BeforeValidator(lambda v: str(v) if type(v) is int or isinstance(v, datetime.date) else v)
]
_LOGO_PIXELS = (800, 240)


class MeasurementSection(Section):
    """What was measured, in the user's words."""

    antenna: Text = ""
    serial_number: Text = ""
    customer: Text = ""
    date: Text = ""
    operator: Text = ""
    range: Text = ""
    calibration: Text = ""
    remarks: Text = ""
    notes: Text = ""
    logo: str | None = None


class MaskSection(Section):
    """A mask on the pattern."""

    angles_deg: list[float]
    max_db: Annotated[list[float], ONE_OR_MORE] | None = None
    min_db: Annotated[list[float], ONE_OR_MORE] | None = None
    plane: str | None = None
    phi_deg: float | None = None
    theta_deg: float | None = None
    component: Component = "total"
    level: Level = "relative"


class LimitsSection(Section):
    """Limits that share a band."""

    band: list[float | str] | None = Field(default=None, min_length=2, max_length=2)
    boresight_deg: list[float] = Field(default=[0.0, 0.0], min_length=2, max_length=2)
    reference_uncertainty_db: float | None = Field(default=None, ge=0)
    masks: Annotated[list[MaskSection], ONE_OR_MORE] = Field(default=[])

    min_gain_dbi: float | None = None
    max_gain_dbi: float | None = None
    min_rhcp_gain_dbic: float | None = None
    max_rhcp_gain_dbic: float | None = None
    min_lhcp_gain_dbic: float | None = None
    max_lhcp_gain_dbic: float | None = None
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


def report_fields(content: ReportKeys, file: TextFile) -> dict[str, Any]:
    """The ``details``, ``limits`` and ``logo`` of a campaign or a result."""
    limits: list[Limit] = []
    for number, section in enumerate(content.limits, start=1):
        with at_key(file, f"limits[{number}]" if len(content.limits) > 1 else "limits"):
            limits += _limits(section)
    texts = content.measurement.model_dump(exclude={"logo"})
    details = {key: text.strip() for key, text in texts.items() if text.strip()}
    with at_key(file, "measurement.logo"):
        logo = _logo(Path(file.name).parent / name) if (name := content.measurement.logo) else None
    return {"details": details, "limits": tuple(limits), "logo": logo}


def _logo(path: Path) -> np.ndarray:
    try:
        with Image.open(io.BytesIO(read_bytes(path)[0])) as picture:
            picture.thumbnail(_LOGO_PIXELS)
            return np.array(picture.convert("RGBA"))
    except (OSError, Image.DecompressionBombError):
        raise InputError(f"{path} is no PNG or JPEG picture") from None


def _limits(section: LimitsSection) -> list[Limit]:
    band, (theta_deg, phi_deg), keys = section.band, section.boresight_deg, dict(section)
    band_hz = (parse_frequency(band[0]), parse_frequency(band[1])) if band else None
    shared = band_hz, (theta_deg, phi_deg), section.reference_uncertainty_db
    bounds = {figure: (keys.get(f"min_{figure}"), keys.get(f"max_{figure}")) for figure in FIGURES}
    limits = [Limit(key, a, b, *shared) for key, (a, b) in bounds.items() if (a, b) != (None, None)]
    return limits + [Limit(MASK_MARGIN, 0, None, *shared, _mask(mask)) for mask in section.masks]


def _mask(section: MaskSection) -> PatternMask:
    """One level holds at every angle."""
    keys, count = section.model_dump(), len(section.angles_deg)
    most_db, least_db = (
        levels and tuple(levels * count if len(levels) == 1 else levels)
        for levels in (keys.pop("max_db"), keys.pop("min_db"))
    )
    keys["angles_deg"] = tuple(section.angles_deg)
    return PatternMask(**keys, most_db=most_db, least_db=least_db)
