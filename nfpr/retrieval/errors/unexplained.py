"""What the error terms leave unexplained, as random processes: their size, and the harm they do.

A fit takes up most of a slow error, and the residual shows only the rest. So each process is drawn
and sent through the same fit. Its variance is the one at which the drawn residuals have the power
of the real one, in each octave of each process (variance components, by Whittle's likelihood).
What the fit then takes up of the draws is the error that passes for the antenna.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, sparse
from scipy.special import chdtri

from nfpr.arrays import Complex, Mask, Real
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.learning.bootstrap import trial_count
from nfpr.retrieval.learning.rank import redundancy
from nfpr.retrieval.vectors import by_row, mean_powers, squared_norm
from nfpr.terms.base import ErrorTerm
from nfpr.terms.processes import Process

# White noise passes the screen in one octave of so many. A scan has about a hundred.
_FALSE_ALARMS = 1e-4
_TRIALS, _STEPS = (2, 4), 200


class Found(NamedTuple):
    """A process that the residual shows.

    Attributes:
        size: Its RMS over the readings' power, in the unit of its carrier.
        error: The RD that it adds to the fit.
        deviations: Columns of what it may have done to the operator's unknowns.
    """

    process: Process
    size: float
    error: float
    deviations: Complex


class _Spectrum:
    """The power of a residual along one process: in octaves of a walk, or else all together.

    Attributes:
        white: What white noise of variance one would give, if nothing were fitted.
        freedoms: How many independent numbers each power holds. Weak rows hardly count.
    """

    def __init__(self, process: Process, readings: Complex, kept: Mask) -> None:
        self.process, self.carrier = process, process.carrier(readings)[kept]
        cells, count = process.cells[kept], process.cells.max() + 1
        places = (cells, np.arange(len(cells)))
        self._sums = sparse.csr_array((self.carrier.conj(), places), (count, len(cells)))
        weights = np.bincount(cells, np.abs(self.carrier) ** 2, count) + 1e-300
        share = 1 / (count * np.sum((weights / weights.sum()) ** 2))
        # The lowest octave holds a few independent numbers, or chance would rule it.
        first = int(4 / share) if process.is_walk else count
        self._starts = np.r_[
            0, first * 2 ** np.arange(max(np.log2(count / first / 1.4), 0))
        ].astype(int)
        widths = np.diff(self._starts, append=count)
        self.white, self.freedoms = widths * weights.mean() / 2, np.maximum(widths * share, 1)

    def powers(self, residuals: Complex) -> Real:
        """The mean over columns of residuals."""
        sums = (self._sums @ residuals).real
        sums = fft.dct(sums, axis=0, norm="ortho") if self.process.is_walk else sums
        return np.add.reduceat(np.mean(sums**2, axis=1), self._starts)

    def stands_out(self, residual: Complex, variance: float) -> bool:
        """Whether some power is beyond the reach of white noise, which a fit can only lower."""
        limits = chdtri(self.freedoms, _FALSE_ALARMS) / self.freedoms
        return bool((self.powers(residual[:, None]) > limits * variance * self.white).any())


def find_processes(
    estimate: Estimate, processes: tuple[Process, ...], readings: Complex, kept: Mask, left: Complex
) -> list[Found]:
    """The processes in what is ``left`` of the kept rows, most harmful first.

    ``readings`` holds the model's at all rows. White noise costs no fit here.
    """
    problem, phases, fitted = estimate.problem, estimate.group_phases, readings[kept]
    spectra = [_Spectrum(process, readings, kept) for process in processes]
    variance = squared_norm(left) / redundancy(problem, phases)
    if not (suspects := [s for s in spectra if s.stands_out(left, variance)]):
        return []
    random, trials = np.random.default_rng(0), int(np.clip(trial_count(estimate.model), *_TRIALS))
    white = problem.projector.noise.draw(random, trials)
    # Noise that is white, or grows with the level, competes too. The bootstrap counts its harm.
    draws = [white, by_row(fitted, white[::-1])]
    draws += [
        _without(fitted, by_row(s.carrier, s.process.draw(random, trials)[kept])) for s in suspects
    ]
    responses = [problem.respond(phases, draw) for draw in draws]

    levels = np.array([np.ones(len(fitted)), np.abs(fitted) ** 2])

    def powers(residuals: Complex) -> Real:
        return np.concatenate(
            [levels @ mean_powers(residuals), *(s.powers(residuals) for s in spectra)]
        )

    freedoms = 2 * levels.sum(axis=1) ** 2 / np.sum(levels**2, axis=1)
    variances = _variances(
        powers(left[:, None]),
        np.array([powers(response.residuals) for response in responses]),
        np.concatenate([freedoms, *(s.freedoms for s in spectra)]),
    )
    found = []
    for s, draw, response, variance in zip(
        suspects, draws[2:], responses[2:], variances[2:], strict=True
    ):
        if variance:
            size = np.sqrt(variance * squared_norm(draw) / trials / squared_norm(s.carrier))
            harm = squared_norm(_without(fitted, response.readings)) / trials / squared_norm(fitted)
            common = fitted.conj() @ response.readings / squared_norm(fitted)
            x = by_row(problem.projector.scales, response.x - np.outer(estimate.fit.x, common))
            found.append(
                Found(s.process, float(size), float(np.sqrt(variance * harm)), variance**0.5 * x)
            )
    return sorted(found, key=lambda each: -each.error)


def _without(readings: Complex, changes: Complex) -> Complex:
    """Columns of changes without a factor common to all rows, which is the antenna's."""
    return changes - np.outer(readings, readings.conj() @ changes / squared_norm(readings))


def _variances(observed: Real, unit_powers: Real, freedoms: Real) -> Real:
    """The likeliest variance of each line of powers. All but the first two must earn their place.

    The steps are the multiplicative ones of Févotte, Bertin and Durrieu, and the process that is
    missed least is dropped until each one left outweighs the prior odds against an error.
    """
    is_seen = observed > 1e-20 * observed.max()
    ratios, freedoms = unit_powers[:, is_seen] / observed[is_seen] + 1e-300, freedoms[is_seen]

    def fitted(used: Mask) -> tuple[Real, Real]:
        """For each line of choices, the variances and the negative log-likelihood."""
        variances = used / ratios.max(axis=1)
        for _ in range(_STEPS):
            model = variances @ ratios
            variances *= (freedoms / model**2) @ ratios.T / ((freedoms / model) @ ratios.T)
        model = variances @ ratios
        return variances, (np.log(model) + 1 / model) @ freedoms / 2

    used = np.ones(len(ratios), dtype=bool)
    while True:
        choices = np.vstack([used, (used & ~np.eye(len(used), dtype=bool))[2:][used[2:]]])
        variances, costs = fitted(choices)
        costs[0] += ErrorTerm.log_odds_against
        if not (best := int(costs.argmin())):
            return variances[0]
        used = choices[best]
