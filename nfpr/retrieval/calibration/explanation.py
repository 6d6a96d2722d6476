"""Whether the probe is what the residual speaks of, and how well it is then known."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Integer, Mask, Real
from nfpr.retrieval.calibration.evidence import RUNGS, Likelihood, Posterior
from nfpr.retrieval.calibration.linear import Linearisation
from nfpr.retrieval.calibration.outcome import Calibration
from nfpr.retrieval.calibration.parameters import Block, Channels, Faults, Parameters
from nfpr.retrieval.learning.rank import counted_redundancy
from nfpr.retrieval.search import Estimate

# The probe must beat the range's faults by these log odds, and by this share of all that is
# explained: a large fault is not linear, and some of it passes for any other.
_CONVINCING_ODDS, _CONVINCING_SHARE = 10.0, 0.02
# Before the first step, that blurs this much more. Unequal channels then get their try.
_BLURRED_SHARE = 0.25
# Where patches of the scan disagree more than this, its errors have a pattern, and any parameter
# takes up a little of them. A probe's fault must then have been at least half of the residual.
_PATTERNED = 2.0
# Of a smaller share of the rows, too little is left over to show a pattern.
_LEAST_SPARE_SHARE = 0.3
# Against NEC-2, a matrix leaves less than this share of what coupling does to the readings.
_CRUDEST_MODEL = 0.1
POOR_RESIDUAL = 0.03
# This share of it passes for misplaced elements, which would spoil a later planar scan.
_BEYOND_A_MATRIX = 0.025
_NEARLY_AS_WELL = 0.8
# Amid white noise, a fault of the range counts if it explains this share of what is left over.
_TRIFLE = 0.05
# With this share it counts however large the probe's own faults are.
_MUCH = 0.5
# The prior pulls a beam's peak down. That passes for up to this much compression, in nepers.
_PULL_ON_A_PEAK = 0.023
# A fault that is missed costs more than a false alarm. So in the estimate of the error, evidence
# that patches of the scan agree on counts up to this much more.
_SHARPEST = 2.0
_DRAWS = 200


class RangeFaults(NamedTuple):
    """The faults of the range that the data speak for, whatever the probe may have.

    Attributes:
        values: The whole of each kind's parameters, with what has been corrected so far.
        spreads: The standard deviation of each kind's first parameter.
        explained: The residual power that they stand for, over what is left.
        has_settled: What has been corrected is as good as ``values``.
        open_error: The RD that their uncertainty adds, and what is yet to be corrected.
        corrected_error: The RD that they would cause.
    """

    values: dict[str, Real]
    spreads: dict[str, float]
    explained: float = 0.0
    has_settled: bool = False
    open_error: float = 0.0
    corrected_error: float = 0.0


def range_faults(
    estimate: Estimate,
    channels: Channels,
    observations: Complex,
    probe: Real | None,
    corrected: Mapping[str, Real],
) -> RangeFaults:
    """``probe`` holds the values that the estimate applied, and ``corrected`` those before it."""
    parameters = Parameters(channels, observations)
    values = np.zeros(len(parameters)) if probe is None else probe.copy()
    for kind, part in corrected.items():
        values[parameters.kinds == kind] = part
    return Explanation(
        Linearisation(estimate, parameters, values), parameters, False
    ).of_the_range()


def _compressed(columns: Real) -> Real:
    """Columns with the same sum of outer products, and no more of them than rows that count."""
    used = np.flatnonzero(np.abs(columns).sum(axis=1))
    return np.eye(len(columns))[:, used] @ np.linalg.qr(columns[used].T).R.T


class Explanation:
    """The likeliest faults, given one linearisation.

    Attributes:
        rungs: The width of each block, if the range has no fault.
        posterior: The parameters for those widths.
    """

    def __init__(self, local: Linearisation, parameters: Parameters, forced: bool) -> None:
        """If ``forced``, the channels' gains and phases are free whatever the data say."""
        self.local, self._parameters, self._forced = local, parameters, forced
        self._of_places = np.array([block.kind in ("shift", "turn") for block in parameters.blocks])
        self._of_channels = np.arange(len(parameters.blocks)) < 2
        coupling = local.values * (parameters.kinds == "coupling")
        hidden = _BEYOND_A_MATRIX**2 * coupling @ local.likelihood.curvature @ coupling / 2
        self._doubts = hidden * self._of_places * (local.scatter > 1)
        self._free, channels = np.ones(len(parameters.blocks), dtype=bool), parameters.channels
        # A scan that is blind to phases would only spoil a calibration from one that was not.
        if channels.uncertainty is not None and channels.is_blind and not forced:
            self._free = ~parameters.of_the_probe
        self.rungs, _ = self._likeliest(self._free & ~parameters.rivals)
        self.posterior = self._posterior(self.rungs)

    def _likeliest(self, free: Mask) -> tuple[Integer, float]:
        starts = [0 * free, (len(RUNGS) - 1) * free]
        return self._parameters.prior.likeliest(self.local.likelihood, starts, free, self._doubts)

    def _posterior(self, rungs: Integer) -> Posterior:
        return self.local.likelihood.posterior(self._widths(rungs))

    def _widths(self, rungs: Integer) -> Real:
        rungs = rungs.copy()
        if self._forced:
            rungs[:2] = len(RUNGS) - 1
        elif self._parameters.channels.uncertainty is None:
            # Cables that differ in loss differ in length too, even if the scan cannot show it.
            rungs[1] = rungs[:2].max()
        return self._parameters.prior.widths(rungs)

    @cached_property
    def _with_rivals(self) -> tuple[Integer, float]:
        parameters, free = self._parameters, np.ones(len(self.rungs), dtype=bool)
        starts = [self.rungs, self._without_probe[0], (len(RUNGS) - 1) * free]
        return parameters.prior.likeliest(self.local.likelihood, starts, free, self._doubts)

    @cached_property
    def _without_probe(self) -> tuple[Integer, float]:
        return self._likeliest(~self._parameters.of_the_probe)

    @cached_property
    def blames_probe(self) -> bool:
        """Whether the data need a fault of the probe, whatever the range may have.

        Unequal channels are the commonest fault, so on their own they need only do as well.
        """
        (_, odds), (_, others) = self._with_rivals, self._without_probe
        if odds < _CONVINCING_ODDS:
            return False
        if odds - others < _CONVINCING_ODDS + _CONVINCING_SHARE * odds:
            _, alone = self._likeliest(self._of_channels)
            tie = _CONVINCING_SHARE + _BLURRED_SHARE * self._share_to_go()
            if alone < max(_CONVINCING_ODDS, (1 - tie) * others):
                return False
        return not self._is_patterned or self.local.explained(self.posterior.mean) > 1

    @property
    def _is_patterned(self) -> bool:
        """White noise scatters only by the share of it that the fit leaves over."""
        problem = self.local.estimate.problem
        share = counted_redundancy(problem.projector, problem.groups) / problem.projector.shape[0]
        return self.local.scatter > _PATTERNED * max(share, _LEAST_SPARE_SHARE)

    def _share_to_go(self) -> float:
        """How much of the probe's faults, in residual power, has yet to be corrected."""
        mean, explained = self.posterior.mean, self.local.explained
        return min(explained(mean - self.local.values) / max(explained(mean), 1e-300), 1)

    def cautious_step(self) -> Real:
        """The step to the posterior, or one that moves no element if that does nearly as well.

        Far from the solution, what is not linear in the mixing passes for misplaced elements.
        """
        local, parameters = self.local, self._parameters
        step = self.posterior.mean - local.values
        if local.values[self._of_places[parameters.prior.numbers]].any():
            return step
        plain = self._posterior(self.rungs * ~self._of_places).mean - local.values
        gain, plain_gain = (s @ local.likelihood.curvature @ s for s in (step, plain))
        return plain if plain_gain > _NEARLY_AS_WELL * gain else step

    def _blocks(self, rungs: Integer) -> tuple[Block, ...]:
        chosen = (rungs > 0) & self._parameters.of_the_probe
        return tuple(b for b, taken in zip(self._parameters.blocks, chosen, strict=True) if taken)

    @cached_property
    def _best(self) -> tuple[Integer, float, Posterior]:
        """The rungs, their log odds and the parameters, with the range's faults allowed for."""
        applies = self.blames_probe or self._forced
        rungs, odds = self._with_rivals if applies else self._without_probe
        return rungs, odds, self._posterior(rungs)

    @cached_property
    def rivals(self) -> dict[str, float]:
        """The size of each fault of the range that the data clearly show.

        Among errors with a pattern, one must explain more than is left over, if little is.
        """
        parameters, (rungs, _, posterior) = self._parameters, self._best
        found = {}
        for block, rung in zip(parameters.blocks, parameters.rivals * rungs, strict=True):
            alone = posterior.mean * (own := parameters.kinds == block.kind)
            size = float(alone[own][0])
            if block.kind == "compression" and size < 0:  # No receiver gains at its peak.
                continue
            is_doubtful = block.kind == "compression" and size < _PULL_ON_A_PEAK
            least = 1.0 if is_doubtful or self._is_patterned else _TRIFLE
            if rung and self.local.rest < POOR_RESIDUAL and self.local.explained(alone) > least:
                found[block.kind] = size
        return found if found and self._blames_range() else {}

    def _blames_range(self) -> bool:
        """Whether the range explains clearly more than unequal channels would in its place."""
        parameters, (rungs, odds, best) = self._parameters, self._best
        kept = np.where(parameters.of_the_probe, rungs > 0, ~parameters.rivals)
        if (lead := odds - self._likeliest(kept | self._of_channels)[1]) < _CONVINCING_ODDS:
            return False
        beside_the_rest = lead / odds * self.local.explained(best.mean)
        return lead > _CONVINCING_ODDS + _CONVINCING_SHARE * odds or beside_the_rest > _MUCH

    def of_the_range(self) -> RangeFaults:
        """The rivals in full."""
        local, kinds, (*_, best) = self.local, self._parameters.kinds, self._best
        if not (found := self.rivals):
            return RangeFaults({}, {})
        mine = self._parameters.rivals[self._parameters.prior.numbers]
        whole = best.mean * np.isin(kinds, [*found])
        step = (whole - local.values) * mine
        return RangeFaults(
            {kind: whole[kinds == kind] for kind in found},
            {kind: float(np.linalg.norm(best.root[kinds == kind][0])) for kind in found},
            explained=local.explained(whole),
            has_settled=bool(step @ local.likelihood.curvature @ step < np.count_nonzero(whole)),
            open_error=local.error(np.column_stack([best.root * mine[:, None], step])),
            corrected_error=local.error(whole[:, None]),
        )

    def report(self, applied: bool) -> Calibration:
        """The outcome, if the linearisation's own values are ``applied`` or else are zero."""
        local, parameters, (rungs, *_) = self.local, self._parameters, self._best
        open_error = local.error((self.posterior if applied else self._posterior(0 * rungs)).root)
        of_the_probe, range_error = self._plausible_errors()
        left_error = math.sqrt(max(of_the_probe**2 - open_error**2, 0))
        if not applied:
            return Calibration(
                suspected=self._blocks(rungs),
                rivals=self.rivals,
                open_error=open_error,
                left_error=left_error,
                range_error=range_error,
                open_phase=self._open_phase() if local.residual < POOR_RESIDUAL else 0.0,
                blind_error=self._error_of_a_degree() if parameters.channels.is_blind else 0.0,
            )
        mixing, shifts, turns = parameters.faults(local.values)
        shown = self.rungs * self.blames_probe
        shown[:2] += self._forced
        return Calibration(
            faults=Faults(mixing / mixing[0, 0], shifts, turns),
            uncertainty=self._uncertainty(),
            values=local.values,
            corrected=self._blocks(shown),
            echo=float(np.linalg.norm(local.values[parameters.kinds == "echo"])),
            rivals=self.rivals,
            level=float(abs(mixing[0, 0])),
            open_error=open_error,
            left_error=math.hypot(left_error, self._remainder()),
            range_error=range_error,
        )

    def _plausible_errors(self) -> tuple[float, float]:
        """The RD that the present values leave, averaged over all plausible explanations.

        It comes in two parts: of those with a fault of the probe, and of the others.
        """
        local, parameters = self.local, self._parameters
        gain = 1 / np.clip(local.scatter, 1 / _SHARPEST, 1)
        likelihood = Likelihood(gain * local.likelihood.curvature, gain * local.likelihood.slopes)
        summits = self.rungs, self._without_probe[0], self._with_rivals[0]
        starts = [self._free * rungs for rungs in summits]
        choices = parameters.prior.plausible(likelihood, starts, self._free, self._doubts)
        parts: list[list[Real]] = [[], []]
        for rungs, weight in zip(*choices, strict=True):
            mean, root = likelihood.posterior(parameters.prior.widths(rungs))
            of_the_range = rungs.any() and not rungs[parameters.of_the_probe].any()
            parts[int(of_the_range)].append(weight**0.5 * np.c_[root, mean - local.values])
        probe, others = (local.error(_compressed(np.hstack(p))) if p else 0.0 for p in parts)
        return probe, others

    def open_error(self, other: Estimate) -> float:
        """The RD that the uncertainty of the faults would add under another estimate's prior."""
        widths = self._widths(self.rungs)
        local = self.local.under(other, np.flatnonzero(widths))
        return local.error(local.likelihood.posterior(widths).root)

    def blind_error(self) -> float:
        """The RD that the phases add if the data say nothing of them."""
        widths = self._widths(self.rungs)
        return self.local.error(np.diag(widths)[:, self._parameters.kinds == "phases"])

    @property
    def has_any_phases(self) -> bool:
        """Whether the phases between the channels are far from the stated ones."""
        return bool(self._forced or self.rungs[:2].max() == len(RUNGS) - 1)

    def _remainder(self) -> float:
        """The RD that real elements cause beyond what a mixing matrix holds.

        A residual with a pattern is taken for more of what the coupling did, and so to do as much
        harm for its size. The phases take up most of both, and pass it on to x.
        """
        local = self.local
        coupling = local.values * (self._parameters.kinds == "coupling")
        patterned = np.clip(local.scatter - 1, 0, 1)
        share = math.sqrt(patterned / max(local.explained(coupling), _CRUDEST_MODEL**-2))
        return share * local.error(coupling[:, None])

    def _error_of_a_degree(self) -> float:
        """The RD that 1° in one channel adds, as a root mean square over the channels."""
        steps = np.eye(len(self._parameters))[:, self._parameters.kinds == "phases"]
        return self.local.error(np.radians(steps) / math.sqrt(steps.shape[1]))

    def _open_phase(self) -> float:
        if self._parameters.channels.is_blind:
            return np.pi
        kinds, prior = self._parameters.kinds, self._parameters.prior
        widths = np.where(kinds == "phases", prior.widest, 0)
        root = self.local.likelihood.posterior(widths).root[kinds == "phases"]
        return float(np.linalg.norm(root - root[0], axis=1).max())

    def _uncertainty(self) -> Faults:
        """A block that was not asked for is known no better than the scan shows it."""
        parameters, values = self._parameters, self.local.values
        widths = parameters.prior.widths(np.maximum(self.rungs, parameters.of_the_probe))
        widths = np.maximum(widths, np.linalg.norm(self.posterior.root, axis=1))
        spreads = np.linalg.norm(self.local.likelihood.posterior(widths).root, axis=1)
        _, shifts, turns = parameters.faults(spreads)
        widths[np.isin(parameters.kinds, ["shift", "turn"])] = 0
        root = self.local.likelihood.posterior(widths).root
        draws = np.random.default_rng(0).normal(size=(_DRAWS, root.shape[1])) @ root.T
        mean, power = np.zeros((2, len(turns), len(turns)), dtype=complex)
        for draw in draws:
            mixing = parameters.faults(values + draw).mixing
            mean += mixing / mixing[0, 0] / _DRAWS
            power += np.abs(mixing / mixing[0, 0]) ** 2 / _DRAWS
        return Faults(np.sqrt(np.maximum(power.real - np.abs(mean) ** 2, 0)), shifts, turns)
