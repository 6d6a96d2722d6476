"""What the error terms leave unexplained, as random processes: their size, and the harm they do.

A fit takes up most of a slow error, and the residual shows only the rest. So each process is drawn
and sent through the same fit. Its variance is the one at which the drawn residuals have the power
of the real one. What the fit takes up of the draws is then the error that passes for the antenna.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse
from scipy.special import chdtri

from nfpr.arrays import Complex, Integer, Real
from nfpr.retrieval.learning.bootstrap import trial_count
from nfpr.retrieval.learning.priors import SizedPrior
from nfpr.retrieval.learning.rank import counted_redundancy, is_amply_sampled
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.phases.problem import PhaseProblem
from nfpr.retrieval.state import State
from nfpr.retrieval.vectors import by_row, random_phases, squared_norm
from nfpr.runtime.log import report
from nfpr.terms.processes import Cells, Process
from nfpr.units import decibels

# White noise passes a test in one of so many octaves or sums. A scan has about fifty.
_FALSE_ALARMS = 1e-3
_TRIALS, _STEPS = (3, 8), 200
# A walk counts at these log odds, twenty to one.
_LIKELY = 3.0
# Most of a walk's harm lies in its two or three slowest waves, which no residual shows. In one scan
# of eight, they are this much stronger than their mean.
_BY_CHANCE = np.sqrt(2)
# The floor is that of the degrees from this share of the highest on. It is left to the noise once
# it stands the first factor above that, and the noise is then raised to the second above the floor.
_TOP_DEGREES, _VISIBLE, _ABOVE = 0.9, 2.0, 3.0


class Found(NamedTuple):
    """A process that the residual shows.

    Attributes:
        error: The RD that it adds to the fit.
        deviations: Columns of what it may have done to the operator's unknowns.
    """

    process: Process
    error: float
    deviations: Complex

    def times(self, factor: float) -> "Found":
        """The same at another size."""
        process = self.process._replace(size=factor * self.process.size)
        return Found(process, factor * self.error, factor * self.deviations)


def find_processes(state: State) -> list[Found]:
    """The most harmful process of each quantity, most harmful first. White noise costs no fit."""
    if not state.task.cells:
        return []
    residual = _Residual(state)
    spectra = [_Spectrum(cells, state, residual) for cells in state.task.cells]
    spectra, drawn = [spectrum for spectrum in spectra if spectrum.stands_out()], []
    for spectrum in spectra:
        drawn += [*_walks(spectrum, residual), *_lines(spectrum, residual)]
    if spectra or residual.problem is not state.problem:
        lines = [c.numbers[state.kept] for c in state.task.cells if c.neighbours is not None]
        drawn += map(residual.as_a_process, lines or [np.arange(len(residual.left))])
    found = sorted((_harm(state, *each) for each in drawn), key=lambda each: each.error)
    worst = {each.process.quantity: each for each in found}
    if field := worst.pop("field", None):  # It stands for the whole residual, theirs included.
        rest = 1 - sum(each.error**2 for each in worst.values()) / field.error**2
        worst |= {"field": field.times(rest**0.5)} if rest > 0 else {}
    found = sorted(worst.values(), key=lambda each: -each.error)
    names = (f"{each.process.phrase}, RD {decibels(each.error):.1f} dB" for each in found)
    report("Random errors", "; ".join(names) or "none")
    return found


class _Residual:
    """What the error terms leave, and the fit that it is the residual of.

    A free prior on modes takes in errors that differ from ring to ring, as a floor under all the
    degrees. An antenna's own spectrum ends, so that floor is given back to the residual.
    """

    def __init__(self, state: State) -> None:
        self._state, model, diagnosis = state, state.model, state.diagnosis
        self.problem: PhaseProblem = state.problem
        self.left = state.coherent - state.fitted
        if diagnosis:
            self.left = diagnosis.local.left_after(diagnosis.posterior.mean - state.errors.values)
        plain, floor = state.forward.plain_prior, 0.0
        if isinstance(plain, SizedPrior) and state.prior is not plain:
            floor = model.signal_to_noise[plain.zones >= _TOP_DEGREES * plain.zones.max()].mean()
        if floor > _VISIBLE and is_amply_sampled(model, state.groups):
            stiff = model.regularised(floor * _ABOVE * model.regularisation)
            self.problem = phase_problem(stiff, state.groups)
            self.left = self.of((state.fitted + self.left)[:, None])[:, 0]
        self.redundancy = max(counted_redundancy(self.problem.projector, state.groups), 1)
        self.random, self.trials = np.random.default_rng(0), np.clip(trial_count(model), *_TRIALS)

    def of(self, errors: Complex) -> Complex:
        """What the fit leaves of columns of errors."""
        return self.problem.respond(self._state.group_phases, errors).residuals

    def _wild(self, clusters: Integer) -> tuple[Complex, Complex]:
        """The residual with a random phase for each cluster of rows, and what a fit leaves of it.

        This is the wild cluster bootstrap, scaled so that it leaves as much as the real one.
        """
        phases = random_phases(self.random, clusters.max() + 1, self.trials)
        left = self.of(draws := by_row(self.left, phases[clusters]))
        factor = np.sqrt(self.trials * squared_norm(self.left) / squared_norm(left))
        return factor * draws, factor * left

    @cached_property
    def by_chance(self) -> Complex:
        """Residuals of errors that are independent from row to row."""
        return self._wild(np.arange(len(self.left)))[1]

    def as_a_process(self, lines: Integer) -> tuple[Process, Complex]:
        """Errors that have the residual's own shape along each line, whatever their cause."""
        draws, power = self._wild(lines)[0], self.trials * squared_norm(self._state.fitted)
        return Process("field", "", False, float(np.sqrt(squared_norm(draws) / power))), draws


class _Spectrum:
    """The power of the cells' sums of a residual, along each carrier and in octaves.

    Attributes:
        observed: Those powers of the real residual, by quantity.
        freedoms: How many independent numbers each octave holds. Weak rows hardly count.
    """

    def __init__(self, cells: Cells, state: State, residual: _Residual) -> None:
        left = residual.left
        self.cells, self._kept, self._fitted = cells, state.kept, state.fitted
        carriers = cells.carriers(state.field.readings)
        self._carriers = {name: carrier[state.kept] for name, carrier in carriers.items()}
        numbers, count = cells.numbers[state.kept], cells.numbers.max() + 1
        rows = np.arange(len(numbers))
        self._sums = sparse.csr_array((rows**0, (numbers, rows)), (count, len(rows)))
        weights = self._sums @ np.abs(state.fitted * left) ** 2 + 1e-300
        share = 1 / (count * np.sum((weights / weights.sum()) ** 2))
        first = int(4 / share)  # The lowest octave holds a few numbers, or chance would rule it.
        octaves = np.arange(max(np.log2(count / first / 1.4), 0))
        self._starts = np.r_[0, first * 2**octaves].astype(int)
        widths = np.diff(self._starts, append=count)
        self.freedoms = np.maximum(widths * share, 1)
        self._white = widths / count / 2 * squared_norm(residual.left) / residual.redundancy
        self.observed = self.powers(left[:, None])

    def powers(self, residuals: Complex) -> dict[str, Real]:
        """The mean over columns of residuals."""
        powers = {}
        for name, carrier in self._carriers.items():
            sums = self._sums @ by_row(carrier.conj(), residuals).real
            spectrum = np.mean(fft.dct(sums, axis=0, norm="ortho") ** 2, axis=1)
            powers[name] = np.add.reduceat(spectrum, self._starts)
        return powers

    def stands_out(self) -> bool:
        """Whether some octave is beyond the reach of white noise, which a fit can only lower."""
        limits = _chance(self.freedoms) * self._white
        carriers = self._carriers.items()
        return any((self.observed[n] > limits * squared_norm(c)).any() for n, c in carriers)

    def draw(
        self, quantity: str, is_walk: bool, residual: _Residual
    ) -> tuple[Complex, dict[str, Real]]:
        """Columns of a process whose RMS is one, and the powers of what the fit leaves of them."""
        carrier = self._carriers[quantity]
        values = self.cells.draw(residual.random, residual.trials, is_walk)[self._kept]
        draws = _without(self._fitted, by_row(carrier, values))
        draws *= np.sqrt(residual.trials * squared_norm(carrier) / max(squared_norm(draws), 1e-300))
        return draws, self.powers(residual.of(draws))


def _chance(freedoms: Real) -> Real:
    """The factor by which a power of so many numbers may exceed its mean."""
    return chdtri(freedoms, _FALSE_ALARMS) / freedoms


def _lines(spectrum: _Spectrum, residual: _Residual) -> Iterator[tuple[Process, Complex]]:
    """An error for each line, from what the lines' sums hold beyond chance: a moment estimate."""
    if spectrum.cells.neighbours is None:
        return
    for quantity, by_chance in spectrum.powers(residual.by_chance).items():
        observed = spectrum.observed[quantity].sum()
        if observed > _chance(spectrum.freedoms.sum()) * by_chance.sum():
            draws, powers = spectrum.draw(quantity, False, residual)
            size = float(np.sqrt((observed - by_chance.sum()) / powers[quantity].sum()))
            yield Process(quantity, spectrum.cells.over, False, size), size * draws


def _walks(spectrum: _Spectrum, residual: _Residual) -> Iterator[tuple[Process, Complex]]:
    """A random walk, from the excess of the phase over the level, or the reverse.

    A walk hides a hundred times the power that it shows, so an echo must not pass for one. An echo
    changes level and phase alike, and is given a power of its own in each octave. Independent
    errors of the cells compete too. The variances are those of Whittle's likelihood.
    """

    if not spectrum.cells.shows_phase:
        return

    def both(powers: dict[str, Real]) -> Real:
        return np.r_[powers["level"], powers["phase"]]

    observed, freedoms = both(spectrum.observed) + 1e-300, np.tile(spectrum.freedoms, 2)
    echoes = np.tile(np.eye(len(spectrum.freedoms)), 2) * both(spectrum.powers(residual.by_chance))
    plain = _likeliest(echoes / observed, freedoms)[1]
    if plain - freedoms.sum() / 2 < _LIKELY:
        return
    for quantity in ("level", "phase"):
        draws, powers = spectrum.draw(quantity, True, residual)
        independent = both(spectrum.draw(quantity, False, residual)[1])
        ratios = np.vstack([both(powers), independent, echoes]) / observed
        (variance, *_), cost = _likeliest(ratios, freedoms)
        if plain - cost > _LIKELY:
            size = float(np.sqrt(variance))
            yield Process(quantity, spectrum.cells.over, True, size), _BY_CHANCE * size * draws


def _likeliest(ratios: Real, freedoms: Real) -> tuple[Real, float]:
    """The variance of each line of powers over the observed ones, and the negative log-likelihood.

    The steps are the multiplicative ones of Févotte, Bertin and Durrieu (2009).
    """
    ratios = ratios.clip(1e-30, 1e30)
    variances = 1 / ratios.max(axis=1)
    for _ in range(_STEPS):
        model = variances @ ratios
        variances *= ratios @ (freedoms / model**2) / (ratios @ (freedoms / model))
    model = variances @ ratios
    return variances, float((np.log(model) + 1 / model) @ freedoms / 2)


def _harm(state: State, process: Process, draws: Complex) -> Found:
    fitted, (x, readings, _) = state.fitted, state.problem.respond(state.group_phases, draws)
    error = np.sqrt(
        squared_norm(_without(fitted, readings)) / draws.shape[1] / squared_norm(fitted)
    )
    x = x - np.outer(state.fit.x, fitted.conj() @ readings / squared_norm(fitted))
    return Found(process, float(error), by_row(state.problem.projector.scales, x))


def _without(readings: Complex, changes: Complex) -> Complex:
    """Columns of changes without a factor common to all rows, which is the antenna's."""
    return changes - np.outer(readings, readings.conj() @ changes / squared_norm(readings))
