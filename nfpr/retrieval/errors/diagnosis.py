"""Detect error terms in a residual, and estimate the uncertainty that remains of them."""

from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from nfpr.arrays import Integer, Mask, Real
from nfpr.retrieval.errors.linearisation import Linearisation
from nfpr.retrieval.errors.selection import SCALES, WIDEST, Likelihood, Posterior, Selection
from nfpr.retrieval.learning.rank import counted_redundancy
from nfpr.retrieval.limits import RELIABLE_DB
from nfpr.retrieval.task import Task
from nfpr.terms.base import ErrorTerm, Size
from nfpr.terms.probe import ChannelGains, ChannelPhases
from nfpr.units import decibels

# The limit on ``scatter``. For white noise it equals the redundant share of the rows, or 0.3 where
# that is less. A simulated step in white noise gave about twice as much, and measured scans with an
# even but correlated residual four times. The limit lies between.
_PATTERNED, _LEAST_REDUNDANT_SHARE = 3.0, 0.3
# The limit on ``unevenness``, which that simulated step did not reach.
_UNEVEN = 1.3
# The probe is corrected at these log odds, a hundred to one. Below them, the doubt counts as error.
_SURE = np.log(100)
# A term is twenty times as likely if another of its cause has been found. That is a judgement, and
# the most at which a term that the scan cannot see stays outside Occam's window.
_SAME_CAUSE = np.log(20)
# No model describes a real scan exactly, and a false term can absorb the discrepancy. So a residual
# counts as at most this many independent numbers, if white and if correlated. A term of the range
# must then explain a tenth of it, or about as much as it leaves.
_WORTH = {False: 200, True: 16}
# The learnt prior absorbs the smooth part of a flexible term, which narrows the posterior. On
# simulated warps the error was twice the posterior's spread, and this factor makes that up.
_ADAPTED = np.sqrt(3)


class Diagnosis:
    """All terms compete in one likelihood, so that the one which explains most is taken.

    That likelihood is tempered, to allow for what the model misses (Kennedy and O'Hagan's model
    discrepancy). A probe's small errors cost the most, and no antenna can mimic them. Unless they
    could be a pattern's, they are then chosen by the likelihood as it is.

    Attributes:
        choice: The prior scale of each term. Zero: the data do not ask for it.
        posterior: The parameters for that choice.
    """

    def __init__(self, local: Linearisation, task: Task) -> None:
        self.local, self._task, self.errors = local, task, local.errors
        terms = self.errors.terms
        self._applied = np.bincount(self.errors.numbers, self.errors.values != 0, len(terms)) > 0
        self._cables = np.array([isinstance(term, ChannelGains) for term in terms])
        self._of_the_probe = np.array([term.of_the_probe for term in terms])
        known = np.concatenate([_known_widths(term) for term in terms])
        offered = local.weighed.copy()
        # A scan that cannot see the channels' phases must not change an earlier calibration.
        if known.any() and task.is_blind and not task.self_calibrate:
            offered &= ~self._of_the_probe
        if task.protected_rows is not None:
            offered &= [not term.hides_a_dead_roll for term in terms]
        widest = np.concatenate([term.widths for term in terms])
        # Hysteresis: a corrected term is favoured, or one at the threshold would oscillate.
        log_odds_against = np.array([term.log_odds_against for term in terms]) - 2 * self._applied
        found = {term.key: term.cause for term, _ in self.errors.applied if term.cause}
        log_odds_against -= [
            _SAME_CAUSE * (t.cause in found.values() and t.key not in found) for t in terms
        ]
        log_odds_against[self._cables] *= not task.self_calibrate
        log_odds_against = np.where(offered, log_odds_against, np.inf)
        self._selection = Selection(
            local.likelihood, self.errors.numbers, widest, known, log_odds_against
        )
        self._tempering = max(local.freedoms / _WORTH[self.is_patterned], 1)
        self._white_share = min(_WORTH[False] / local.freedoms, 1)
        choices, chances = self._tempered()
        choice = choices[0]
        # With a white residual, the chosen terms of the range get their untempered prior width.
        held = ~self._of_the_probe & ((choice == 0) | self.is_patterned)
        sharp = _plausible(replace(self._selection, held=held), choice)
        if self.is_patterned:
            choices, odds = choices[:1], self._selection.odds
            is_asked = choice[self._of_the_probe].any() or task.self_calibrate
            if not is_asked and local.explained(odds(sharp[0][0]) - odds(choice)) < 1:
                sharp = choices, chances
        self._plausible = [(choices, chances), sharp]
        self.choice = self._best = sharp[0][0]
        without = self._best * (~self._of_the_probe | self._applied)
        if self._selection.odds(self._best) - self._selection.odds(without) < _SURE:
            self.choice = without
        self.posterior = self._posterior(self.choice)

    def _tempered(self) -> tuple[Integer, Real]:
        """The plausible choices, without terms whose values are physically implausible."""
        whole = self.local.likelihood
        # An uneven residual is no evidence against a non-radiating term, as long as the patches
        # agree on it. The part that only this term explains is tempered as a white residual is.
        own = self._each([term.is_non_radiating for term in self.errors.terms])
        own &= self.local.scatter < _PATTERNED
        more = self._white_share - 1 / self._tempering
        alone = whole.of_only(own, self._selection.widest)
        likelihood = Likelihood(
            whole.hessian / self._tempering + more * alone.hessian,
            whole.gradient / self._tempering + more * alone.gradient,
        )
        selection = replace(self._selection, likelihood=likelihood)
        while True:
            choices, chances = _plausible(selection, WIDEST * self._applied)
            means = self.errors.split(selection.posterior(choices[0]).mean).items()
            is_plausible = [t.of_the_probe or not v.any() or t.is_plausible(v) for t, v in means]
            if all(is_plausible):
                return choices, chances
            selection = replace(
                selection,
                log_odds_against=np.where(is_plausible, selection.log_odds_against, np.inf),
            )

    def _posterior(self, choice: Integer) -> Posterior:
        choice = choice.copy()
        if self._task.self_calibrate:
            choice[self._cables] = WIDEST
        # With a correlated residual, the range's terms are fitted by the tempered likelihood.
        shrunk = self._tempering ** (0.5 * self.is_patterned * self._each(~self._of_the_probe))
        likelihood, widths = self.local.likelihood, self._selection.widths
        mean, root, evidence = likelihood.posterior(widths(choice) / shrunk)
        # Cables that differ in loss differ in length too, even if the scan cannot show it.
        if np.diff(choice[self._cables]).sum() < 0 and not self._selection.known.any():
            choice[self._cables] = choice[self._cables].max()
            root = likelihood.posterior(widths(choice) / shrunk).root
        return Posterior(mean, root * shrunk[:, None], evidence)

    @cached_property
    def is_patterned(self) -> bool:
        """Whether the residual holds errors that no term describes, such as echoes."""
        problem = self.local.estimate.problem
        share = counted_redundancy(problem.projector, problem.groups) / problem.projector.shape[0]
        scatters = self.local.scatter > _PATTERNED * max(share, _LEAST_REDUNDANT_SHARE)
        return scatters or (self.local.unevenness > _UNEVEN and share > _LEAST_REDUNDANT_SHARE)

    def _each(self, chosen: Mask | list[bool]) -> Mask:
        return np.asarray(chosen)[self.errors.numbers]

    @property
    def target(self) -> Real | None:
        """The values to correct the readings by. None: the present ones are as good."""
        errors, (mean, root, _) = self.errors, self.posterior
        parts = zip(
            errors.terms, errors.split(mean).values(), errors.split(root).values(), strict=True
        )
        target = mean * self._each(
            [self._task.may_correct(t) and t.is_distinct(v, r) for t, v, r in parts]
        )
        step = target - errors.values
        is_other_choice = (errors.values != 0) & (target == 0)
        is_other_choice |= (errors.values == 0) & (target != 0) & self._each(self.choice > 0)
        # A step of a third of the posterior's own spread gains nothing.
        is_short = step @ self.local.likelihood.hessian @ step < (1 + root.shape[1]) / 8
        is_due = self._task.self_calibrate and not errors.values.any()
        is_done = is_short and not (is_other_choice.any() or self.local.has_moved or is_due)
        return None if is_done else target

    @cached_property
    def penalty(self) -> float:
        """What the corrected terms add to the score: their prior odds and Occam's factor."""
        choice = np.where(self.choice > 0, self.choice, WIDEST) * self._applied
        widths = self._selection.widths(choice) * self._each(self._applied)
        likelihood, values = self.local.likelihood, self.errors.values
        volume = -Likelihood(likelihood.hessian, 0 * values).posterior(widths).evidence
        odds = sum(term.log_odds_against for term, _ in self.errors.applied)
        return float(np.sum((values[widths > 0] / widths[widths > 0]) ** 2) / 2 + volume + odds)

    def sizes(self, corrected: bool) -> dict[ErrorTerm, Size]:
        """The terms that the data show: those that were corrected, or the others."""
        errors, (mean, root, _) = self.errors, self.posterior
        named = (self.choice > 0) | (self._cables & bool(self._task.self_calibrate))
        named |= self._applied & [not term.of_the_probe for term in errors.terms]
        values, roots = errors.split(errors.values if corrected else mean), errors.split(root)
        sizes = {
            term: term.size(values[term], roots[term])
            for term, is_named, is_applied in zip(errors.terms, named, self._applied, strict=True)
            if is_named and is_applied == corrected and values[term].any()
        }
        for term, (mean, root, _) in () if corrected else self._faint.items():
            if decibels(self.local.error(np.c_[root, mean])) > RELIABLE_DB - 5:
                sizes[term] = term.size(errors.split(mean)[term], errors.split(root)[term])
        return sizes

    @property
    def rivals(self) -> list[ErrorTerm]:
        """The range's terms that fit about as well in the place of one that was chosen."""
        choices, taken = self._plausible[0][0] > 0, (self.choice > 0) & ~self._of_the_probe
        others = choices[(taken & ~choices).any(axis=1)].any(axis=0) & ~taken & ~self._of_the_probe
        keys = {term.key for term in compress(self.errors.terms, taken)}
        return [term for term in compress(self.errors.terms, others) if term.key not in keys]

    @cached_property
    def _faint(self) -> dict[ErrorTerm, Posterior]:
        """The range's flexible terms that a white residual shows, too faintly to be corrected.

        A fit takes up nearly all of such a term, so it can do harm all the same.
        """
        found: dict[ErrorTerm, Posterior] = {}
        errors = self.errors
        is_open = self.local.weighed & (self.choice == 0) & ~self._applied & ~self._of_the_probe
        for term in compress(errors.terms, is_open * (not self.is_patterned)):
            if term.is_flexible:
                widths = self._selection.widest * errors.own(term)
                likelihood = self.local.likelihood.given(self.posterior.mean)
                best = max(
                    map(likelihood.posterior, np.outer(SCALES, widths)), key=lambda p: p.evidence
                )
                found |= {term: best} if best.evidence > term.log_odds_against else {}
        return found

    @cached_property
    def open_steps(self) -> Real:
        """Columns whose outer products add up to the expected square of what is left uncorrected.

        They average over all plausible choices, so an error too faint to correct counts too.
        """
        errors, local = self.errors, self.local
        # The choices of the range's terms and of the probe's are taken as independent.
        chances = {tuple(self._best): 1.0}
        for own, found in zip(
            (~self._of_the_probe, self._of_the_probe), self._plausible, strict=True
        ):
            for choice, chance in zip(found[0][1:], found[1][1:] / found[1][0], strict=False):
                other = tuple(np.where(own & (choice != found[0][0]), choice, self._best))
                chances[other] = chances.get(other, 0) + chance * (other != tuple(self._best))
        total, columns = sum(chances.values()), []
        for other, chance in chances.items():
            mean, root, _ = self._posterior(np.array(other))
            columns.append((chance / total) ** 0.5 * np.c_[root, mean - errors.values])
        for term, _ in errors.applied if self.is_patterned else ():
            # The part of the real error that a term cannot model is taken to be equally harmful.
            own = errors.values * errors.own(term)
            explained = local.explained(own @ local.likelihood.hessian @ own / 2)
            columns.append(min(term.model_error, max(explained, 1) ** -0.5) * own[:, None])
        for term in (t for t, _ in errors.applied if t.is_flexible and not t.of_the_probe):
            columns.append(_ADAPTED * self.posterior.root * errors.own(term)[:, None])
        columns += [np.c_[root, mean] for mean, root, _ in self._faint.values()]
        for term in (term for term in errors.terms if term.key in self._task.left_open):
            columns.append(self._task.left_open[term.key] / term.unit * errors.own(term)[:, None])
        if self._task.is_blind and not self._selection.known.any():
            # The prior adapts to any phases there, and the residual then seems to confirm them.
            scale = SCALES[self.choice[self._cables].max(initial=0)]
            for term in errors.all_of(ChannelPhases):
                own = np.eye(len(errors.values))[:, errors.own(term)]
                columns.append(own * scale * term.widths)
        values, axes = np.linalg.eigh(np.hstack(columns) @ np.hstack(columns).T)
        used = values > 1e-14 * values.max()
        return axes[:, used] * np.sqrt(values[used])

    @cached_property
    def left_errors(self) -> tuple[float, float]:
        """The RD that is left of the probe's errors, and of the range's."""
        steps = self.open_steps
        of_the_probe = self._each([term.of_the_probe for term in self.errors.terms])[:, None]
        parts = np.array([self.local.error(steps * own) for own in (of_the_probe, ~of_the_probe)])
        # The two may partly cancel, so they share out the whole.
        probe, others = parts * self.local.error(steps) / max(np.linalg.norm(parts), 1e-300)
        return float(probe), float(others)

    def evidence_of(self, terms: list[ErrorTerm]) -> tuple[Real, Real]:
        """The tempered Hessian and gradient of some terms, with the others as chosen."""
        own = self._each([term in terms for term in self.errors.terms])
        alone = self.local.likelihood.of_only(own, self._selection.widths(self.choice))
        return alone.hessian[np.ix_(own, own)] / self._tempering, alone.gradient[
            own
        ] / self._tempering

    def open_cables(self) -> tuple[float, float]:
        """How far the scan alone leaves the cables' phases open, and the RD that 1° would add."""
        for term in self.errors.all_of(ChannelPhases):
            if self.local.weighed[self.errors.terms.index(term)]:
                own = self.errors.own(term)
                root = self.local.likelihood.posterior(self._selection.widest * own).root[own]
                degree = np.radians(np.eye(len(own))[:, own]) / np.sqrt(len(term))
                spread = np.linalg.norm(root - root[0], axis=1).max()
                return np.pi if self._task.is_blind else float(spread), self.local.error(degree)
        return 0.0, 0.0

    def spread(self, free: Mask, held: Mask) -> Real:
        """A root of the covariance, if some terms may be present and others are ``held``."""
        widths = self._selection.widths(np.maximum(self.choice, free))
        widths = np.maximum(widths, np.linalg.norm(self.posterior.root, axis=1))
        return self.local.likelihood.posterior(widths * self._each(held == 0)).root


def _known_widths(term: ErrorTerm) -> Real:
    """If a calibration leaves part of a term open, all its parameters keep some variance."""
    return np.maximum(term.known, np.full(len(term), 1e-6 * np.any(term.known)))


def _plausible(selection: Selection, start: Integer) -> tuple[Integer, Real]:
    """Correlated terms mask each other, so also start the greedy search from none and from all."""
    best = selection.climbed(start)[0]
    scales = (0, WIDEST) if (best * ~selection.held).any() else ()
    return selection.plausible([best, *(np.where(selection.held, start, s) for s in scales)])
