"""The variances of the unknowns and of the noise that make the observations likeliest.

Unknowns and noise are taken as Gaussian, with variances that change smoothly between
neighbours. At the maximum of the marginal likelihood, each neighbourhood of the fitted x and of
the residual holds as much power as it does in fits of data drawn from the model itself. So
each variance is multiplied by the ratio of the two powers until they agree (MacKay's rule).
Drawn data take the place of the traces in that rule, so it needs nothing of a projector but fits.
"""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.learning.bootstrap import bootstrap
from nfpr.retrieval.learning.priors import Prior
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.phases.problem import PhaseProblem
from nfpr.retrieval.projectors.contract import Projector, drop_caches
from nfpr.retrieval.vectors import mean_powers, squared_norm

_WIDEST_NOISE_RANGE = 1e4
# The noise variances' arithmetic mean over their geometric mean. Chance alone gives about 1.03.
_UNEVEN = 1.25
# Unknowns this far above the noise, in power, are known without a prior.
_WELL_SEEN = 30.0
_LIKE_A_BEAM = 1.5
# A cap may cost the first misfit for nothing, and up to the second if the sources' power falls by
# the third for each decibel. An antenna's own power falls a hundred times less.
_FREE_DB, _MOST_LOST_DB, _SAVED_FOR_LOST, _CAP_STEP = 0.5, 6.0, 0.1, 5.0


class Update(NamedTuple):
    """What one comparison of powers suggests.

    Attributes:
        prior: The factor for each unknown's variance, against the noise.
        mean_prior: The same for all unknowns together.
        noise: The factor for each noise cell's variance, with a mean of one.
        gain: The log-likelihood that ``prior`` would gain, for each degree of freedom.
        shape_gain: The same, beyond what one factor for all unknowns would.
        unevenness: The arithmetic mean of ``noise`` over its geometric mean.
        redundant: How many complex numbers the residual holds.
    """

    prior: Real
    mean_prior: float
    noise: Real
    gain: float
    shape_gain: float
    unevenness: float
    redundant: float

    @property
    def finds_uneven_noise(self) -> bool:
        """Whether the noise differs from its model by more than chance."""
        return self.unevenness > _UNEVEN


def compare_powers(
    problem: PhaseProblem,
    group_phases: Complex,
    family: Prior | None,
    phases_fitted: int = 0,
) -> Update:
    """Compare the fit with fits of drawn data.

    Args:
        family: That of the prior. None: the variances keep their proportions.
        phases_fitted: How many phases were fitted before, if ``problem`` takes them as given.
            Each took half a complex number out of the residual.
    """
    model, y = problem.projector, problem.groups.coherent(group_phases)
    if len(group_phases) == 1:
        # Far above the noise, what the data determine hardly depends on how far.
        problem = phase_problem(_capped(model, model.most_signal_to_noise), problem.groups)
    drawn, x = bootstrap(problem.projector, problem, group_phases).response, model.solve(y)
    left, expected_left = (model.noise.powers(r) for r in (y - model.forward(x), drawn.residuals))
    redundant = max(expected_left.sum() - phases_fitted / 2, 0.1 * expected_left.sum(), 1e-300)
    variance = max(left.sum() / redundant, 1e-300)
    found = model.regularisation * mean_powers(x) / variance
    expected = model.regularisation * mean_powers(drawn.x)
    mean = max(found.sum() / max(expected.sum(), 1e-300), 1e-300)
    prior = np.full(len(x), mean)
    if family is not None:
        prior = family.step(found, expected, model.scales**2)
    # Updates are limited to what λ can follow within rounding.
    reachable = min(model.regularisation / model.least_regularisation / mean, 1)
    prior, mean = reachable * prior, reachable * mean
    gain, shape_gain = (
        float(np.average(ratio - 1 - np.log(ratio), weights=expected + 1e-300))
        for ratio in (prior, prior / mean)
    )

    levels = np.abs(y)
    noise = model.noise.pool(left, levels) / (model.noise.pool(expected_left, levels) + 1e-9)
    noise = noise / max(np.average(noise, weights=expected_left + 1e-300), 1e-300) + 1e-12
    unevenness = np.exp(-np.average(np.log(noise), weights=expected_left + 1e-300))
    return Update(prior, float(mean), noise, gain, shape_gain, float(unevenness), float(redundant))


def at_fixed_phases(
    model: Projector, groups: Groups, phases: Complex, family: Prior | None
) -> Update:
    """One comparison of powers, which takes the phases as given but counts what they used up."""
    whole = phase_problem(
        model, Groups(groups.coherent(phases), np.zeros(model.shape[0], dtype=int))
    )
    return compare_powers(whole, np.ones(1), family, phases_fitted=len(groups) - 1)


def updated(model: Projector, update: Update, noise_too: bool) -> Projector:
    """The model after an update."""
    noise, level = model.noise, 1.0
    if noise_too:
        variances = update.noise / noise.weights
        variances = np.maximum(variances, variances.max() / _WIDEST_NOISE_RANGE)
        level = float(variances.mean())
        noise = noise.with_weights(level / variances)
    scales = model.scales * np.sqrt(update.prior / update.mean_prior)
    return model.remodelled(scales, noise, model.regularisation * level / update.mean_prior)


def kurtosis(observations: Complex) -> float:
    """The kurtosis of the readings, scaled so that Gaussian ones give one."""
    powers = mean_powers(observations)
    return float(np.mean(powers**2) / np.mean(powers) ** 2 / 2)


def inflate_prior(model: Projector, observations: Complex) -> Projector:
    """The model in which to find the phases.

    A prior of independent unknowns expects the same level in every row. A beam is stronger by
    about the readings' kurtosis, and the prior would bend its phase to make it look likelier.
    So the unknowns that the data determine well get that much more room, twice over.
    """
    if (excess := kurtosis(observations)) < _LIKE_A_BEAM:
        return model
    inflation = np.minimum(1 + (model.signal_to_noise / _WELL_SEEN) ** 2, excess**2)
    return model.remodelled(model.scales * np.sqrt(inflation))


def regularise_by_l_curve(model: Projector, y: Complex) -> Projector:
    """The model for an x that will be used far from where it was observed.

    Real errors are smooth. Strong unknowns can take them up in combinations that the rows barely
    see, which ruins whatever is extrapolated. So their prior is capped, ever lower while that costs
    next to no misfit, or while it saves much power: up to the corner of the L-curve (Regińska).
    """

    def levels_db(capped: Projector) -> Real:
        fit = capped.fit(y)
        return 10 * np.log10([fit.misfit + 1e-300, squared_norm(capped.scales * fit.x) + 1e-300])

    cap, first = model.signal_to_noise.max(), levels_db(model)
    best, before = model, first
    while (cap := cap / _CAP_STEP) > 1:
        drop_caches(best)
        now = levels_db(capped := _capped(model, cap))
        (lost_db, saved_db), in_all_db = (now - before) * [1, -1], now[0] - first[0]
        is_worthwhile = saved_db > _SAVED_FOR_LOST * lost_db and in_all_db < _MOST_LOST_DB
        if in_all_db > _FREE_DB and not is_worthwhile:
            break
        best, before = capped, now
    return best


def _capped(model: Projector, signal_to_noise: float) -> Projector:
    """The model in which no unknown stands further above the noise than this."""
    excess = np.maximum(model.signal_to_noise / signal_to_noise, 1)
    return model.remodelled(model.scales / np.sqrt(excess)) if excess.max() > 1 else model
