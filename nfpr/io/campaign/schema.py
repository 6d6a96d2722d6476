"""The keys of a campaign file."""

from typing import Annotated, Literal, TypeAlias

from pydantic import ConfigDict, Field

from nfpr.io.campaign.report_keys import ReportKeys
from nfpr.io.campaign.standard_keys import StandardSection
from nfpr.io.parsing.toml_file import ONE_OR_MORE, Length, Section

_Names = Annotated[list[str], ONE_OR_MORE]


class SourcesSection(Section):
    """The surface around the antenna."""

    surface: str
    center: list[Length] = Field(default=[0.0, 0.0, 0.0], min_length=3, max_length=3)
    kind: Literal["huygens", "electric", "magnetic"] = "huygens"
    count: int | None = Field(default=None, ge=2)


class AxisSection(Section):
    """How an axis counts. The coordinate is sense · (reading − zero)."""

    sense: Literal[1, -1] = 1
    zero_deg: float = 0.0
    zero: Length = 0.0


class HullSection(Section):
    """The shape that the stops lie on. A length given here holds for every stop."""

    shape: Literal["sphere", "cylinder", "plane", "free"]
    radius: Length | None = None
    z: Length | None = None
    positioner: (
        Literal["roll-over-azimuth", "azimuth-over-elevation", "elevation-over-azimuth"] | None
    ) = None
    axes: dict[str, AxisSection] = Field(default={})


class Steps(Section):
    """An axis with equal steps."""

    start: float
    stop: float
    step: float


# The name of an array in a file, or the values themselves.
MatrixEntry: TypeAlias = Steps | str | float | list[float]


class MatricesSection(Section):
    """The order of the arrays' axes. Every other key is a coordinate or a component."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, MatrixEntry]

    axes: list[str]


class ReadingsSection(Section):
    """One set of readings: where it is, and which trace belongs to which element."""

    scan_table: str | None = None
    files: _Names | None = None
    manifest: str | None = None
    table: _Names | None = None
    wide_table: str | None = None
    near_field: _Names | None = None
    matrices: MatricesSection | None = None
    stacked: str | None = None
    positions: str | None = None
    position_columns: dict[str, str] = Field(default={})
    exclude: _Names = Field(default=[])

    hull: HullSection | None = None
    fixed: dict[str, float] = Field(default={})
    rolls: dict[str, float] = Field(default={})
    coherent: str | None = None
    state: str | int | None = None

    traces: _Names | None = None
    reference: str | None = None
    phase_differences: _Names | None = None
    sums: _Names | None = None
    quadrature_sums: _Names | None = None

    values: _Names = Field(default=[])
    columns: dict[str, str] = Field(default={})
    length_unit: str | None = None
    frequency_unit: str | None = None
    sweep: list[float | str] | None = Field(default=None, min_length=2, max_length=2)
    impedance: float | None = None
    block: int | None = None


class StateSection(Section):
    """Where a state's beam was steered to."""

    theta_deg: float = Field(ge=-180, le=180)
    phi_deg: float = 0.0


class TolerancesSection(Section):
    """Bounds on the errors that a scan cannot see."""

    pass_phase_deg: float | None = None
    warp: Length | None = None
    roll_zero_deg: float | None = None
    distance: Length | None = None
    probe_pattern_db: float | None = None
    probe_cross_polar_db: float | None = None
    unseen_power_db: float | None = None


class MountingSection(Section):
    """How the antenna stands in the range."""

    boresight_deg: list[float] | Literal["peak"] = Field(default=[0.0, 0.0])
    twist_deg: float = 0.0


class AfterwardsKeys(ReportKeys):
    """The part of a campaign file that a stored result can take."""

    standard: Annotated[list[StandardSection], ONE_OR_MORE] = Field(default=[])


class CampaignFile(AfterwardsKeys):
    """The whole file."""

    format_version: Literal[1] = 1
    frequency: float | str | None = None
    time_convention: Literal["engineering", "physics"] = "engineering"
    probe: str | None = None
    sources: SourcesSection | None = None
    hull: HullSection | None = None
    tolerances: TolerancesSection = TolerancesSection()
    mounting: MountingSection | None = None
    states: dict[str, StateSection] = Field(default={})
    readings: Annotated[list[ReadingsSection], ONE_OR_MORE] = Field(min_length=1)
