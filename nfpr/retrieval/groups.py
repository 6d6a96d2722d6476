"""Observations that are coherent within groups: the sparse matrix B of equation (7)."""

from typing import Any

import numpy as np
from scipy import sparse

from nfpr.arrays import Complex, Integer, Mask, Real
from nfpr.retrieval.patches import smooth_functions


class Groups:
    """The matrix B, held as unit columns and their norms.

    Norms count each row with its weight. A group whose observations are all zero has no phase
    to find and gets no column.

    Attributes:
        places: Coordinates of each column, in which near groups see related fields. None: unknown.
        coarse_matrix: The latest G between the ``smooth`` functions. It only preconditions, so it
            serves on while the prior changes.
    """

    def __init__(
        self,
        observations: Complex,
        index: Integer,
        weights: Real | float = 1.0,
        places: Real | None = None,
    ) -> None:
        """``places`` has coordinates for each row. A group lies at the mean of its rows."""
        self.observations, self.index = observations, index
        self._weights, self.row_places = weights, places
        norms = np.sqrt(np.bincount(index, weights * np.abs(observations) ** 2))
        rows = np.flatnonzero(norms[index] > 0)
        columns = np.cumsum(norms > 0)[index[rows]] - 1
        self.norms: Real = norms[norms > 0]
        self.basis = sparse.csr_array(
            (observations[rows] / self.norms[columns], (rows, columns)),
            shape=(len(observations), len(self.norms)),
        )
        self.adjoint = self.basis.conj().T.tocsr()
        members = self.adjoint != 0
        self.places = None if places is None else members @ places / members.sum(axis=1)[:, None]
        self._shared: dict[str, sparse.csr_array] = {}
        self.coarse_matrix: Complex | None = None

    def __len__(self) -> int:
        return len(self.norms)

    def weighted(self, weights: Real) -> "Groups":
        """The same groups, with norms for these weights."""
        if np.all(weights == self._weights):
            return self
        other = Groups(self.observations, self.index, weights, self.row_places)
        other._shared = self._shared
        return other

    def observing(self, observations: Complex) -> "Groups":
        """The same groups, with other observations."""
        other = Groups(observations, self.index, self._weights, self.row_places)
        if np.array_equal(observations == 0, self.observations == 0):
            other._shared = self._shared
        return other

    @property
    def smooth(self) -> sparse.csr_array:
        """Columns of smooth functions of the ``places``, enough for a coarse space."""
        assert self.places is not None
        if not self._shared:
            count = min(round(3 * len(self) ** 0.5), len(self) // 2)
            self._shared["smooth"] = smooth_functions(self.places, count)
        return self._shared["smooth"]

    @property
    def are_single(self) -> bool:
        """Whether the groups hold one observation each, and so no phase difference."""
        return len(self) > 1 and self.basis.nnz == len(self)

    @property
    def are_mostly_single(self) -> bool:
        """Whether there is less than one phase difference for every two groups."""
        return len(self) > 1 and 2 * self.basis.nnz < 3 * len(self)

    def pairs(self) -> tuple[Integer, Integer, Integer]:
        """Each other row of a group with the group's first that is not zero, as two arrays.

        The third array holds the rows of zero groups.
        """
        live = np.flatnonzero(self.observations)
        leaders = np.full(self.index.max() + 1, -1)
        leaders[self.index[live[::-1]]] = live[::-1]
        firsts = leaders[self.index]
        others = np.flatnonzero((firsts >= 0) & (firsts != np.arange(len(firsts))))
        return firsts[others], others, np.flatnonzero(firsts < 0)

    def coherent(self, group_phases: Complex) -> Complex:
        """B·ψ: the observations, each group turned by its phase."""
        return self.basis @ (self.norms * group_phases)


def unit_magnitude(values: Any) -> Complex:
    """exp(j·arg(values)). Zero gives one."""
    return np.exp(1j * np.angle(values))


def deviation(model: Complex, truth: Complex, apart: Mask | None = None) -> float:
    """The relative deviation of equation (26): ‖model − truth‖/‖truth‖ without one global phase.

    The rows that are ``apart`` may have a second one.
    """
    parts = [model] if apart is None else [model * apart, model * ~apart]
    aligned = sum(part * unit_magnitude(np.vdot(part, truth)) for part in parts)
    return float(np.linalg.norm(aligned - truth) / np.linalg.norm(truth))
