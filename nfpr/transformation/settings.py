"""The choices that a user may take out of the program's hands."""

from dataclasses import dataclass, field

from nfpr.errors import InputError
from nfpr.measurement.probe import Probe
from nfpr.retrieval.task import Method
from nfpr.transformation.judging.tolerances import Tolerances
from nfpr.transformation.modelling.operators import OPERATORS, Operator
from nfpr.transformation.mounting import Mounting


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keyword arguments of ``transform``, as stored with a result."""

    probe: Probe | None = None
    method: Method = "auto"
    rank: int | None = None
    operator: Operator = "auto"
    mode_filter: int | None = None
    time_gate: str | None = None
    self_calibrate: bool | None = None
    keep_all: bool = False
    as_read: bool = False
    tolerances: Tolerances = field(default_factory=Tolerances)
    mounting: Mounting | None = None

    def __post_init__(self) -> None:
        if self.operator not in OPERATORS:
            raise InputError(f"unknown operator {self.operator!r}: choose {', '.join(OPERATORS)}")
        if self.as_read and self.self_calibrate:
            raise InputError("readings that stay as read cannot be self-calibrated: ask for one")
        if not isinstance(self.tolerances, Tolerances):
            raise InputError(f"tolerances must be nfpr.Tolerances, not {self.tolerances!r}")
        if not isinstance(self.mounting, Mounting | None):
            raise InputError(f"mounting must be nfpr.Mounting, not {self.mounting!r}")
        for name in ("rank", "mode_filter"):
            if (value := getattr(self, name)) is not None and value < 1:
                raise InputError(f"the {name.replace('_', ' ')} must be at least 1, not {value}")
