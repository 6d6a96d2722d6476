"""The faults of a probe array as one real vector, and what each entry does to the readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from nfpr.arrays import Complex, Integer, Mask, Real
from nfpr.retrieval.calibration.evidence import Blocks
from nfpr.retrieval.calibration.slow import TERMS, slow_signatures
from nfpr.retrieval.projectors.contract import Projector

# The widest standard deviation of each kind: in nepers, radians, parts of the wanted signal, or
# wavelengths.
_OF_THE_PROBE = {"gains": 0.3, "phases": 1.8, "coupling": 0.1, "shift": 0.05, "turn": 0.1}
# Faults of the range that could pass for the probe's. They are weighed against it, and whoever
# made the observations corrects them.
_SLOW = {"drift": 0.1, "phase drift": 0.3, "compression": 0.2}
OF_THE_POSITIONER = {
    "distance": 1.0,
    "axis gap": 0.1,
    "theta zero": 0.02,
    "aim in theta": 0.1,
    "aim in phi": 0.1,
}
_RIVALS = OF_THE_POSITIONER | _SLOW
_WIDEST = _OF_THE_PROBE | {"echo": 0.05} | _RIVALS
# Small against a radian, and large against the rounding of products in single precision.
_SMALL_MOVE = 1e-4


class Movable(Protocol):
    """A, for elements that are shifted (C × 3, in wavelengths) and turned (C, in radians)."""

    @property
    def misalignments(self) -> Mapping[str, Real]:
        """The shift of each row for one unit of each fault that the positioner may have."""

    def projector(self, shifts: Real, turns: Real) -> Projector:
        """Its projector."""

    def readings(self, unknowns: Complex, shifts: Real, turns: Real) -> Complex:
        """Its product with the operator's own unknowns."""


@dataclass(frozen=True, eq=False)
class Channels:
    """What is known of the C channels that took the rows.

    Attributes:
        numbers: The channel of each row, from zero.
        acquisitions: The rows that were read at once, C in each line. None: they cannot couple.
        movable: None: the elements are where the rows say.
        guesses: Phases of the channels to start from, the likeliest first.
        uncertainty: C × C, of an earlier calibration that the observations have been through.
        is_blind: Phases between the channels would pass for a tilted beam, as on a plane with no
            more than one roll for each polarisation.
        reversible: Channels whose common sign would pass for a mirrored polarisation.
        holds_phase: The phase holds from one acquisition to the next, so it can drift.
    """

    numbers: Integer
    acquisitions: Integer | None = None
    movable: Movable | None = None
    guesses: Sequence[Real] = ()
    uncertainty: Real | None = None
    is_blind: bool = False
    reversible: Mask | None = None
    holds_phase: bool = True

    @property
    def count(self) -> int:
        """C."""
        return int(self.numbers.max()) + 1


class Block(NamedTuple):
    """A kind of fault, and the element that has it. None: it is the whole probe's."""

    kind: str
    element: int | None = None


class Faults(NamedTuple):
    """The channels read mixing·a, where a holds the readings of the displaced elements."""

    mixing: Complex
    shifts: Real
    turns: Real


class Parameters:
    """mixing = diag(exp(gains + j·phases))·(I + coupling), with shifts, turns and an echo.

    Gains count from their mean by power, since x takes up a factor common to all channels.

    The echo runs from the probe to the antenna and back. By reciprocity each way is proportional
    to a, so it multiplies an acquisition by 1 + echo·aᵀ·(I + coupling)·a.
    """

    def __init__(self, channels: Channels, observations: Complex) -> None:
        self.channels, count = channels, channels.count
        powers = np.bincount(channels.numbers, np.abs(observations) ** 2)
        self.shares = powers / powers.sum()
        self._others = np.nonzero(~np.eye(count, dtype=bool) & (channels.acquisitions is not None))
        self._observations = observations
        sizes = {Block("gains"): count, Block("phases"): count}
        if channels.acquisitions is not None:
            sizes |= {Block("coupling"): 2 * len(self._others[0]), Block("echo"): 2}
        if channels.movable is not None:
            sizes |= {Block("shift", n): 3 for n in range(count)}
            sizes |= {Block("turn", n): 1 for n in range(count)}
            sizes |= {Block(kind): 1 for kind in channels.movable.misalignments}
        sizes |= {Block(k): TERMS for k in _SLOW if channels.holds_phase or k != "phase drift"}
        self.blocks = list(sizes)
        self.of_the_probe: Mask = np.array([block.kind in _OF_THE_PROBE for block in sizes])
        self.rivals: Mask = np.array([block.kind in _RIVALS for block in sizes])
        numbers = np.repeat(np.arange(len(sizes)), list(sizes.values()))
        self.kinds = np.array([block.kind for block in sizes])[numbers]
        known = np.zeros(len(numbers))
        if (earlier := channels.uncertainty) is not None:
            for kind in ("gains", "phases"):
                known[self.kinds == kind] = earlier.diagonal() / np.sqrt(2)
            known[self.kinds == "coupling"] = np.repeat(earlier[self._others], 2) / np.sqrt(2)
        self.prior = Blocks(numbers, np.array([_WIDEST[kind] for kind in self.kinds]), known)

    def __len__(self) -> int:
        return len(self.kinds)

    def of_phases(self, phases: Real) -> Real:
        """The vector of a probe with these cable phases and no other fault."""
        values = np.zeros(len(self))
        values[self.kinds == "phases"] = phases
        return self.wrapped(values)

    def wrapped(self, values: Real) -> Real:
        """The same probe, with phases that differ by less than a turn and have a mean of zero."""
        turns, values = np.exp(1j * values[self.kinds == "phases"]), values.copy()
        phases = np.angle(turns * np.exp(-1j * np.angle(turns.sum())))
        values[self.kinds == "phases"] = phases - phases.mean()
        return values

    def faults(self, values: Real) -> Faults:
        """What a vector stands for."""
        logs = values[self.kinds == "gains"] + 1j * values[self.kinds == "phases"]
        return Faults(
            np.exp(logs - self.shares @ logs.real)[:, None] * self._coupled(values),
            np.resize(values[self.kinds == "shift"], (len(logs), 3)),
            np.resize(values[self.kinds == "turn"], len(logs)),
        )

    def _coupled(self, values: Real) -> Complex:
        matrix = np.eye(self.channels.count, dtype=complex)
        matrix[self._others] = values[self.kinds == "coupling"].view(complex)
        return matrix

    def corrected(self, values: Real, model: Complex | None = None) -> Complex:
        """The observations without the mixing and, given the model's readings, without the echo."""
        mixing, rows = self.faults(values).mixing, self.channels.acquisitions
        if rows is None:
            return self._observations / mixing.diagonal()[self.channels.numbers]
        before = np.empty_like(self._observations)
        before[rows] = self._observations[rows] @ np.linalg.inv(mixing).T
        if model is not None:
            before /= 1 + values[self.kinds == "echo"].view(complex) * self._trips(values, model)
        return before

    def _trips(self, values: Real, model: Complex) -> Complex:
        """The echo's round trip at each row, against that of the strongest acquisition."""
        rows = self.channels.acquisitions
        assert rows is not None
        alone, trips = model[rows], np.empty_like(model)
        trips[rows] = np.sum(alone * (alone @ self._coupled(values).T), axis=1, keepdims=True)
        strongest = alone.flat[np.abs(self._observations[rows]).argmax()]
        turn = np.exp(-2j * np.angle(strongest))
        return trips * turn / max(np.sum(np.abs(alone) ** 2, axis=1).max(), 1e-300)

    def signatures(self, values: Real, unknowns: Complex, model: Complex) -> sparse.csc_array:
        """A column for each parameter: what more of it leaves in the corrected observations.

        They are made from the model's readings. The observations' own would bias the estimate
        towards whatever shrinks their noise. Those of the gains are yet to be ``centred``.
        """
        numbers, rows, count = self.channels.numbers, self.channels.acquisitions, len(self.shares)
        own = sparse.csc_array((np.ones(len(model)), (np.arange(len(model)), numbers)))
        columns = {"gains": own * model[:, None]}
        if rows is not None:
            coupled = self._coupled(values)
            undo = np.linalg.inv(coupled)[numbers]
            together = np.empty((len(model), count), dtype=complex)
            together[rows] = model[rows][:, None]
            columns["gains"] = undo * (together @ coupled.T)
            leaks = undo[:, self._others[0]] * together[:, self._others[1]]
            columns["coupling"] = np.kron(leaks, [1, 1j])
            columns["echo"] = np.outer(model * self._trips(values, model), [1, 1j])
        columns["phases"] = 1j * columns["gains"]
        if movable := self.channels.movable:
            _, shifts, turns = self.faults(values)
            moves = _SMALL_MOVE * np.eye(4)
            moved = [movable.readings(unknowns, shifts + m[:3], turns + m[3]) for m in moves]
            slopes = (np.array(moved) - model).T / _SMALL_MOVE
            columns["shift"] = np.hstack(
                [slopes[:, :3] * (numbers == n)[:, None] for n in range(count)]
            )
            columns["turn"] = own * slopes[:, 3:]
            for kind, shift in movable.misalignments.items():
                columns[kind] = np.sum(slopes[:, :3] * shift, axis=1, keepdims=True)
        columns |= slow_signatures(model, count, values[self.kinds == "compression"])
        parts = [sparse.csc_array(columns[kind]) for kind in dict.fromkeys(self.kinds.tolist())]
        return sparse.hstack(parts, format="csc")

    def centred(self, values: Real) -> Real:
        """A vector, or columns of them, with the gains counted from their mean."""
        gains = self.kinds == "gains"
        return values - np.multiply.outer(gains, self.shares @ values[gains])
