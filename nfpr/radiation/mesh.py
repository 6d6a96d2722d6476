"""Sources on a user's closed triangle mesh."""

from dataclasses import dataclass

import numpy as np

from nfpr.arrays import Integer, Real, finite_array
from nfpr.directions import unit
from nfpr.errors import InputError
from nfpr.radiation.sources import Patches, Sources

_POINTS_PER_PATCH = 30
_SMALLEST_PATCH = 0.15


@dataclass(frozen=True, eq=False, repr=False)
class MeshSources(Sources):
    """Sources on a closed mesh around the antenna. How fine the mesh is does not matter.

    Attributes:
        vertices_m: Shape (V, 3), about ``center_m``.
        triangles: Shape (T, 3): vertex numbers, counter-clockwise as seen from outside.

    Example:
        >>> corners_m = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
        >>> faces = [(0, 1, 2), (0, 3, 1), (0, 2, 3), (1, 3, 2)]
        >>> round(nfpr.MeshSources(corners_m, faces).area_m2, 1)
        13.9
    """

    vertices_m: Real
    triangles: Integer

    def __post_init__(self) -> None:
        object.__setattr__(self, "vertices_m", finite_array(self.vertices_m, (-1, 3), "vertices_m"))
        object.__setattr__(self, "triangles", np.asarray(self.triangles))
        edges = np.stack([self.triangles, np.roll(self.triangles, -1, axis=1)], -1).reshape(-1, 2)
        there, back = (np.sort(edges @ [len(self.vertices_m), 1][::way]) for way in (1, -1))
        if len(edges) == 0 or (there != back).any():
            raise InputError("the mesh is not a closed surface: it has holes or loose triangles")
        if np.sum(self.vertices_m[self.triangles[:, 0]] * self._area_vectors) <= 0:
            raise InputError("the mesh encloses no volume, or its triangles face inwards")
        super().__post_init__()

    @property
    def dimensions_m(self) -> tuple[float, ...]:
        return tuple(np.ptp(self.vertices_m, axis=0))

    @property
    def area_m2(self) -> float:
        return float(np.linalg.norm(self._area_vectors, axis=1).sum())

    @property
    def _area_vectors(self) -> Real:
        a, b, c = np.moveaxis(self.vertices_m[self.triangles], 1, 0)
        return np.cross(b - a, c - a) / 2

    def _patches(self, spacing_m: float) -> Patches:
        """Gather an even cloud of surface points by facing and by cell across that facing."""
        count = max(round(_POINTS_PER_PATCH * self.area_m2 / spacing_m**2), 100)
        points, normals = self._cloud(count)
        axis = np.abs(normals).argmax(axis=1)
        facing = axis + 3 * (normals[np.arange(count), axis] > 0)
        # Along its facing a cell is deep, so that a sloping face is not cut into slivers.
        sizes = 0.92 * spacing_m * np.where(np.eye(3, dtype=bool)[axis], 4, 1)
        cells = np.floor((points - points.min(axis=0)) / sizes).astype(int)
        patch = np.unique(np.column_stack([facing, cells]), axis=0, return_inverse=True)[1].ravel()
        members = np.bincount(patch)
        middles = np.column_stack([np.bincount(patch, part) / members for part in points.T])
        order = np.lexsort((np.linalg.norm(points - middles[patch], axis=1), patch))
        kept = members >= min(_SMALLEST_PATCH * _POINTS_PER_PATCH, members.max())
        central = order[np.cumsum(members) - members][kept]
        return Patches(points[central], normals[central], members[kept] * self.area_m2 / count)

    def _cloud(self, count: int) -> tuple[Real, Real]:
        """Points from a low-discrepancy sequence, and the normal at each."""
        vectors = self._area_vectors
        shares = np.cumsum(np.linalg.norm(vectors, axis=1)) / self.area_m2
        chosen = np.searchsorted(shares, (np.arange(count) + 0.5) / count)
        steps = np.outer(np.arange(count), [0.7548776662466927, 0.5698402909980532]) % 1
        steps = np.where(steps.sum(axis=1, keepdims=True) > 1, 1 - steps, steps)
        a, b, c = np.moveaxis(self.vertices_m[self.triangles[chosen]], 1, 0)
        return a + steps[:, :1] * (b - a) + steps[:, 1:] * (c - a), unit(vectors[chosen])

    def _clearance(self, offsets_m: Real) -> Real:
        import pyvista

        surface = pyvista.PolyData.from_regular_faces(self.vertices_m, self.triangles)
        distances = pyvista.PolyData(offsets_m).compute_implicit_distance(surface)
        return np.array(distances["implicit_distance"])
