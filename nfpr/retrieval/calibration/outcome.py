"""What self-calibration reports."""

from dataclasses import dataclass, field

from nfpr.arrays import Complex, Real
from nfpr.retrieval.calibration.parameters import Block, Faults


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    """What was found about a probe, whether or not it was corrected.

    Attributes:
        faults: What was corrected, with the first channel's own factor as one. None: nothing.
        uncertainty: The standard deviation of each fault. That of the mixing holds for the shifts
            and turns as found.
        values: The parameters of the faults, for a later fit to start from.
        corrected: The blocks that were corrected.
        suspected: The blocks that the data speak for, and that were left as stated.
        echo: The strongest echo between probe and antenna that was removed, against the signal.
        rivals: Faults of the range that the data speak for, in the units of their parameters.
        level: The corrected observations times this are in the units of the first channel.
        open_error: The RD that the uncertainty of the faults adds to the model's readings.
        left_error: The RD that other plausible faults of the probe add.
        range_error: The same for faults of the range alone.
        open_phase: How far the scan alone leaves the phases between channels open, in radians.
        blind_error: If it is blind to them, the RD that 1° in one channel would add.
    """

    faults: Faults | None = None
    uncertainty: Faults | None = None
    values: Real | None = None
    corrected: tuple[Block, ...] = ()
    suspected: tuple[Block, ...] = ()
    echo: float = 0.0
    rivals: dict[str, float] = field(default_factory=dict)
    level: float = 1.0
    open_error: float = 0.0
    left_error: float = 0.0
    range_error: float = 0.0
    open_phase: float = 0.0
    blind_error: float = 0.0

    @property
    def factors(self) -> Complex | None:
        """The factor of each channel against the first, if the probe was corrected."""
        return self.faults.mixing.diagonal() if self.faults and self.corrected else None
