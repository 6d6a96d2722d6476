"""The keys of simulation, study and plan files."""

from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from nfpr.io.campaign.schema import SourcesSection, StateSection
from nfpr.io.parsing.toml_file import ONE_OR_MORE, Length, Section
from nfpr.io.probe_file import Factor
from nfpr.simulation import antennas

_Triple = Annotated[list[Length], Field(min_length=3, max_length=3)]
_Pair = Annotated[list[Annotated[int, Field(ge=1, le=1000)]], Field(min_length=2, max_length=2)]
_Ratio = Annotated[float, Field(ge=0, le=10)]
_Distances = Annotated[list[Length], Field(min_length=1, max_length=2), ONE_OR_MORE]
_Stops = Annotated[int, Field(ge=2)]

# For each type: its class, its lengths with their defaults, and its other keys.
ANTENNAS: dict[str, tuple[Callable[..., antennas.VirtualAntenna], dict[str, str], list[str]]] = {
    "dipole": (antennas.Dipole, {"length": "0.5lambda"}, []),
    "horn": (
        antennas.Horn,
        {"width": "3lambda", "height": "2.4lambda", "flare_length": "4lambda"},
        [],
    ),
    "patch": (antennas.Patch, {"length": "0.33lambda", "width": "0.4lambda"}, []),
    "array": (
        antennas.Array,
        {"spacing": "0.5lambda"},
        ["counts", "steering_deg", "failed", "errors"],
    ),
    "aperture": (antennas.Aperture, {"diameter": "10lambda"}, ["edge_db"]),
    "file": (antennas.Recorded, {}, ["file", "surface"]),
}


class ElementErrorSection(Factor):
    """An element of an array, and what its drive is multiplied by."""

    element: _Pair


class AntennaSection(Section):
    """The antenna under test."""

    type: Literal["dipole", "horn", "patch", "array", "aperture", "file"]
    orientation_deg: list[float] = Field(default=[0.0, 0.0, 0.0], min_length=3, max_length=3)
    position: _Triple = Field(default=[0.0, 0.0, 0.0])
    length: Length | None = None
    width: Length | None = None
    height: Length | None = None
    flare_length: Length | None = None
    spacing: Length | None = None
    diameter: Length | None = None
    counts: _Pair = Field(default=[4, 4])
    steering_deg: list[float] = Field(default=[0.0, 0.0], min_length=2, max_length=2)
    failed: list[_Pair] = Field(default=[])
    errors: list[ElementErrorSection] = Field(default=[])
    edge_db: float = Field(default=-10.0, le=0)
    file: str | None = None
    surface: str | None = None


class RangeSection(Section):
    """Where the probe can go."""

    shape: Literal["sphere", "cylinder", "plane"]
    radius: _Distances | None = None
    height: Length | None = None
    z: _Distances | None = None
    size: list[Length] | None = Field(default=None, min_length=2, max_length=2)
    theta_max_deg: float = Field(default=180.0, ge=5, le=180)
    regular: bool | None = None
    rolls_deg: list[float] = Field(default=[0.0, 90.0], min_length=1)
    link_every: int = Field(default=0, ge=0)
    staggered: bool = False
    passes: int = Field(default=1, ge=1, le=8)
    roll_by_roll: bool | None = None


class SampledRangeSection(RangeSection):
    """The range, and how many stops it takes."""

    stops: _Stops | None = None
    step: Length | None = None
    step_deg: float | None = Field(default=None, gt=0, le=90)


class ProbeSection(Section):
    """A built-in layout, or a probe file."""

    layout: Literal["single", "diagonal", "l-shaped", "square"] = "l-shaped"
    spacing: Length = "1lambda"
    file: str | None = None


class CouplingSection(Section):
    """The wire dipoles that a probe's elements are."""

    length: Length = "0.47lambda"
    radius: Length = "0.002lambda"
    load_ohm: float = Field(default=50.0, gt=0)


class ErrorsSection(Section):
    """What goes wrong."""

    noise_to_signal: _Ratio = 0.0
    noise_floor_db: float | None = Field(default=None, le=0)
    detector_noise: _Ratio = 0.0
    position_error: Length = 0.0
    channel_offsets: list[Factor] = Field(default=[])
    coupling: CouplingSection | bool | None = None
    drift_db: float = Field(default=0.0, ge=-60, le=60)
    drift_deg: float = 0.0
    echo_db: float | None = Field(default=None, le=20)
    echo_position: _Triple | None = None


class ScenarioFile(Section):
    """What simulations and studies share."""

    format_version: Literal[1] = 1
    frequency: Annotated[list[float | str], ONE_OR_MORE] = Field(min_length=1)
    seed: int = Field(default=0, ge=0)
    coherent: bool = False
    antenna: AntennaSection
    hull: SampledRangeSection
    probe: ProbeSection = ProbeSection()
    errors: ErrorsSection = ErrorsSection()
    sources: SourcesSection | None = None


class SimulationFile(ScenarioFile):
    """One virtual campaign, and the form to write it in."""

    form: Literal["scan-table", "tables", "powers", "vna-files", "magnitudes"] = "scan-table"
    states: dict[str, StateSection] = Field(default={})


class SweepSection(Section):
    """What a study varies. An empty list keeps the file's own value."""

    stops: Annotated[list[_Stops], ONE_OR_MORE] = Field(default=[])
    probes: Annotated[list[str], ONE_OR_MORE] = Field(default=[])
    spacings: Annotated[list[Length], ONE_OR_MORE] = Field(default=[])
    noise_to_signal: Annotated[list[_Ratio], ONE_OR_MORE] = Field(default=[])
    methods: Annotated[list[str], ONE_OR_MORE] = Field(default=["auto"], min_length=1)
    trials: int = Field(default=10, ge=1, le=1_000_000)
    random_orientation: bool = True


class StudyFile(ScenarioFile):
    """A scenario with a sweep."""

    study: SweepSection


class TimingSection(Section):
    """How fast the range is."""

    sweep_s: float = Field(gt=0, le=1e5)
    speed_mm_s: float | None = Field(default=None, ge=1e-3)
    speed_deg_s: float | None = Field(default=None, ge=1e-3)
    settle_s: float = Field(default=0.0, ge=0, le=1e5)
    switched: bool = False


class PlanFile(Section):
    """What a campaign must achieve."""

    format_version: Literal[1] = 1
    frequency: Annotated[list[float | str], ONE_OR_MORE] = Field(min_length=1)
    antenna_diameter: Length
    target_error_db: float = Field(lt=0)
    layouts: list[Literal["diagonal", "l-shaped", "square"]] = Field(default=[])
    spacings: list[Length] = Field(default=["0.5lambda", "1lambda", "2lambda"], min_length=1)
    most_stops: int = Field(default=100_000, ge=2, le=1_000_000)
    magnitudes: bool = False
    probe: str | None = None
    coherent: bool | None = None
    valid_angle_deg: float | None = Field(default=None, gt=0, le=80)
    hull: RangeSection
    errors: ErrorsSection
    timing: TimingSection | None = None
