"""A random matrix in the place of an antenna, for tests of the loop's steps."""

from types import SimpleNamespace

import numpy as np

from nfpr.retrieval.learning.rank import at_noise
from nfpr.retrieval.projectors.dense import DenseProjector
from nfpr.retrieval.stages import fit_readings
from nfpr.retrieval.task import Forward, Task
from tests.support import complex_normal


class Matrix(Forward):
    """Its true readings have an RMS of one, and come in groups of ``size`` rows."""

    def __init__(self, seed, groups=100, size=3, unknowns=20):
        self.random = np.random.default_rng(seed)
        self.A = complex_normal(self.random, groups * size, unknowns)
        self.x = complex_normal(self.random, unknowns)
        self.x /= np.sqrt(np.mean(np.abs(self.A @ self.x) ** 2))
        self.truth, self.index = self.A @ self.x, np.arange(groups * size) // size

    is_dense = True

    def projector(self, errors, kept):
        return at_noise(DenseProjector(self.A[kept]), 1e-3)

    def field(self, errors, unknowns, fitted):
        return SimpleNamespace(readings=self.A @ unknowns)

    def noise(self, level):
        return level * complex_normal(self.random, len(self.truth)) / np.sqrt(2)

    def fit_readings(self, readings, coherent=False, **options):
        """The loop's last state, for readings that lose their groups' phases unless coherent."""
        index = self.index * (not coherent)
        turns = np.exp(2j * np.pi * self.random.random(len(index)))[index]
        return fit_readings(Task(readings=readings * turns, index=index, **options), self)
