"""The spectral start of equation (25), for magnitudes without phases."""

import numpy as np
from scipy import sparse

from nfpr.arrays import Complex, Real
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.vectors import random_phases

_POWER_ITERATIONS = 60


def spectral_start(
    projector: Projector, sizes: Real, combiner: sparse.csr_array | None = None
) -> Complex:
    """The leading eigenvector v of Aᴴ·diag(|b|²)·A, scaled so that |A·v| best fits |b|."""
    mix = sparse.eye_array(len(sizes), format="csr") if combiner is None else combiner
    vector, back = random_phases(np.random.default_rng(0), projector.shape[1]), mix.conj().T
    for _ in range(_POWER_ITERATIONS):
        vector = projector.adjoint(back @ (sizes**2 * (mix @ projector.forward(vector))))
        vector /= np.linalg.norm(vector)
    model = np.abs(mix @ projector.forward(vector))
    return vector * (sizes @ model) / (model @ model)
