"""A matrix-free projector for unknowns that have azimuthal orders, at rows that lie on no rings."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex, Integer
from nfpr.retrieval.projectors.matrix_free import MatrixFreeProjector
from nfpr.runtime.threads import map_in_threads

_SAMPLES_PER_UNKNOWN = 16
_ENTRIES_AT_ONCE = 2_000_000
# The products are in single precision, so the preconditioner lifts nothing that is weaker.
_ROUNDING = 1e-11


class OrderedProjector(MatrixFreeProjector):
    """Rows that are spread evenly in azimuth hardly couple one order to another.

    So the blocks of AᴴWA within each order precondition the whole. They know where the scan ends
    in θ, which its diagonal does not. A sample of the rows gives them well enough.
    """

    def __init__(
        self,
        operator: LinearOperator,
        orders: Integer,
        sequence: Integer,
        entries: Callable[[Integer], Complex],
    ) -> None:
        """In the ``sequence`` of all rows, neighbours are alike but for their azimuth.

        The unknowns of one order stand together. ``entries`` gives some rows of the operator.
        """
        ends = np.flatnonzero(np.diff(orders, append=np.inf)) + 1
        self._blocks = list(map(slice, [0, *ends[:-1]], ends))
        count = min(_SAMPLES_PER_UNKNOWN * np.diff(ends, prepend=0).max(), len(sequence))
        self._strata = np.array_split(sequence, count)
        self._entries = entries
        super().__init__(operator)

    def _weigh(self) -> None:
        rows = np.array([stratum[len(stratum) // 2] for stratum in self._strata])
        weights = self.noise.diagonal
        roots = np.sqrt([weights[stratum].sum() for stratum in self._strata])
        grams = [np.zeros((part.stop - part.start,) * 2, dtype=complex) for part in self._blocks]
        size = max(_ENTRIES_AT_ONCE // self.shape[1], 128)
        for start in range(0, len(rows), size):
            slab = self._entries(rows[start : start + size])
            slab *= roots[start : start + size, None]
            for gram, part in zip(grams, self._blocks, strict=True):
                gram += slab[:, part].conj().T @ slab[:, part]
        self._grams = grams
        self._column_powers = np.concatenate([gram.diagonal().real for gram in grams])

    @cached_property
    def _inverses(self) -> list[Complex]:
        def invert(number: int) -> Complex:
            scales = self.scales[self._blocks[number]]
            shifted = self._grams[number] * np.outer(scales, scales)
            shifted += np.diag(self.regularisation + _ROUNDING * shifted.diagonal())
            return linalg.cho_solve(linalg.cho_factor(shifted), np.eye(len(scales)))

        return map_in_threads(invert, range(len(self._blocks)))

    def precondition(self, x: Complex) -> Complex:
        pairs = zip(self._inverses, self._blocks, strict=True)
        return np.concatenate([inverse @ x[part] for inverse, part in pairs])
