"""Where an iteration ended, and why."""

from enum import Enum, auto
from typing import NamedTuple

from nfpr.arrays import Complex


class Stop(Enum):
    """Why an iteration ended."""

    CONVERGED = auto()  # Further steps would gain less than the noise hides.
    AT_LIMIT = auto()  # It had taken all the steps that it may.


class Iterated(NamedTuple):
    """A result, and why the work on it ended."""

    value: Complex
    stop: Stop = Stop.CONVERGED
