"""How far the antenna lies from a plane of phased readings, by the evidence of each distance.

The evidence is that of the aperture model, in the plane-wave approximation. Waves that propagate
keep their power on the way back, so only the prior's determinant depends on the distance, and it is
least where the field is most compact: minimum-entropy autofocus. Lengths are wavelengths, and the
planes lie across z.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, optimize
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import ConvexHull, KDTree

from nfpr.arrays import Complex, Real
from nfpr.constants import wavelength_m
from nfpr.directions import unit
from nfpr.measurement.planes import surface_numbers
from nfpr.measurement.scan import Scan
from nfpr.radiation.aperture import ApertureBasis
from nfpr.radiation.dipoles import SourceKind

# The plane-wave spectrum of a truncated scan is right to about this share of the peak's power.
_FLOOR = 1e-4
# The approximation misjudges the true distance by up to this log evidence in simulations.
_DECISIVE = 25.0
# Nearer than this, the dipoles would have to be denser than any scan is.
NEAREST = 0.15
_MOST_CELLS = 128
# Scattered rows share their area with those within so many wavelengths.
_REACH, _MOST_NODES_PER_ROW, _STEPS = 1.0, 3, 8


class Focus(NamedTuple):
    """The likeliest aperture below a plane.

    Attributes:
        height_m: Its z.
        kind: The dipoles for which it is most compact.
        is_close: Both polarisations show evanescent waves, which the choice of ``kind`` ignores.
        converges: The wave is clearly still on its way to a focus, as conjugated readings are.
        points_m, powers: Places in x and y, and the aperture's power there.
    """

    height_m: float
    kind: SourceKind
    is_close: bool
    converges: bool
    points_m: Real
    powers: Real


def focus_of_readings(scan: Scan) -> Focus | None:
    """The focus of a coherent scan's lowest plane. None: its rows are too few to fill a grid."""
    surfaces = surface_numbers(
        scan.positions_m[:, 2], np.ptp(scan.positions_m[:, :2], axis=0).max()
    )
    plane = scan.select(surfaces == 0)
    parts = [part for part in unit(plane.polarisations).T[:2] if np.abs(part).max() > 0.3]
    points = plane.positions_m / (wavelength := wavelength_m(scan.frequencies_hz[0]))
    lines = (50 * points[:, :2] + 0.3).round()
    counts = np.array([len(np.unique(line)) for line in lines.T])
    if counts.min() < 4 or not (parts and plane.readings.any()):
        return None
    if counts.prod() > len(lines):
        corners = _inscribed_rectangle(points)
        fields = _gridded(points, plane.readings, parts, corners)
        return None if fields is None else _focus(fields, wavelength * corners, scan)
    cells = np.rint((lines - lines.min(axis=0)) / np.ptp(lines, axis=0) * (counts - 1)).astype(int)
    cells, grids = np.ravel_multi_index(tuple(cells.T), counts), []
    for part in parts:
        if np.mean((weights := np.bincount(cells, part**2, counts.prod())) < 0.1) > 0.02:
            return None
        values = part * plane.readings
        sums = [np.bincount(cells, v, counts.prod()) for v in (values.real, values.imag)]
        grids.append(((sums[0] + 1j * sums[1]) / np.maximum(weights, 0.1)).reshape(counts))
    return _focus(np.array(grids), plane.positions_m, scan)


def _inscribed_rectangle(points: Real) -> Real:
    """Two corners of the bounding box, shrunk until it lies within the points, as in a disc."""
    middle, reach = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0) / 2
    sides = ConvexHull(points[:, :2] - middle[:2], qhull_options="QJ").equations
    share = np.min((0.25 - sides[:, 2]) / (np.abs(sides[:, :2]) @ reach[:2]))
    middle[2] = points[:, 2].mean()
    return middle + np.outer([-1, 1], reach * [1, 1, 0]) * np.clip(share, 0.5, 1)


def _gridded(points: Real, readings: Complex, parts: list[Real], corners: Real) -> Complex | None:
    """Components of a field on a grid of half a wavelength: sinc functions, fitted to readings.

    Each reading counts by its part of a component, and for the area that it stands for, by the
    iteration of Pipe and Menon. Its height counts as a phase. None: the points are too sparse.
    """
    low, spans = corners[0, :2], np.ptp(corners[:, :2], axis=0)
    if (counts := np.ceil(2 * spans).astype(int) + 1).prod() > _MOST_NODES_PER_ROW * len(points):
        return None
    tree = KDTree(points[:, :2])
    near = tree.sparse_distance_matrix(tree, _REACH, output_type="coo_matrix")
    near.data, areas = (1 - (near.data / _REACH) ** 2) ** 2, np.ones(len(points))
    for _ in range(8):
        areas /= near @ areas
    values = readings * np.exp(2j * np.pi * (points[:, 2] - points[:, 2].mean()))
    # The grid reaches over all the points, and only its part within the corners is returned.
    steps = spans / (counts - 1)
    more = np.ceil((low - points[:, :2].min(axis=0)) / steps).astype(int) + 2
    cells = (points[:, :2] - low) / steps + more
    along_x, along_y = (
        np.sinc(np.arange(n)[:, None] - c) for n, c in zip(counts + 2 * more, cells.T, strict=True)
    )

    def onto_grid(line: Complex) -> Complex:
        return ((along_x * (areas * line)) @ along_y.T).ravel()

    def fitted(part: Real) -> Complex:
        def normal(grid: Complex) -> Complex:
            at_points = np.sum(along_x * (grid.reshape(len(along_x), -1) @ along_y), axis=0)
            return onto_grid(part**2 * at_points)

        operator = LinearOperator((len(along_x) * len(along_y),) * 2, normal, dtype=complex)
        grid = cg(operator, onto_grid(part * values), maxiter=_STEPS)[0].reshape(len(along_x), -1)
        return grid[more[0] : -more[0], more[1] : -more[1]]

    return np.array([fitted(part) for part in parts])


def focus_of_sources(basis: ApertureBasis, x: Complex, scan: Scan) -> Focus:
    """The focus of a fitted aperture, whose currents are about the tangential field there."""
    currents = x.reshape(-1, basis.dipoles.per_site)
    if basis.dipoles.per_site > 1:
        currents = currents @ basis.dipoles.tangents[0, :, :2]
    fields = currents.T.reshape(-1, *map(len, basis.lines_m))
    return _focus(fields, basis.dipoles.positions_m, scan)._replace(kind=basis.surface.kind)


def _focus(fields: Complex, points_m: Real, scan: Scan) -> Focus:
    """The focus of field components on a grid. z = 0 is kept unless another is clearly better."""
    wavelength, nearest_m = wavelength_m(scan.frequencies_hz[0]), scan.positions_m[:, 2].min()
    spectrum = _Spectrum(fields, points_m / wavelength, nearest_m / wavelength)
    ladder = np.geomspace(NEAREST, max(6 * spectrum.width, 4), 16)

    def best(sign: int) -> tuple[float, float]:
        n = int(np.argmin([spectrum.cost(sign * distance) for distance in ladder]))
        bounds = ladder[max(n - 1, 0)], ladder[min(n + 1, len(ladder) - 1)]
        found = optimize.minimize_scalar(
            lambda distance: spectrum.cost(sign * distance),
            bounds=bounds,
            options={"xatol": bounds[0] / 20},
        )
        return found.fun, found.x

    (below, distance), (above, _) = best(1), best(-1)
    if distance > spectrum.furthest:
        below = spectrum.cost(distance := max(spectrum.furthest, NEAREST))
    if (
        nearest_m > NEAREST * wavelength
        and spectrum.cost(nearest_m / wavelength) < below + _DECISIVE
    ):
        height_m, distance = 0.0, nearest_m / wavelength
    else:
        # Whole steps, so that rounding in a table does not move the aperture.
        height_m = nearest_m - wavelength * (distance := round(20 * distance) / 20)
    by_huygens = spectrum.cost(distance, huygens=True) if spectrum.has_both else np.inf
    kind: SourceKind = "huygens" if by_huygens < spectrum.cost(distance) + _DECISIVE else "magnetic"
    powers = spectrum.powers(distance, kind == "huygens").ravel()
    is_close = spectrum.has_both and spectrum.furthest < np.inf
    converges = above < below - _DECISIVE
    return Focus(height_m, kind, is_close, converges, wavelength * spectrum.points, powers)


class _Spectrum:
    """The plane waves of a tangential field. Distances count down from the height ``top``."""

    def __init__(self, fields: Complex, points: Real, top: float) -> None:
        counts, low = np.array(fields.shape[1:]), points[:, :2].min(axis=0)
        spans, self._offset = np.ptp(points[:, :2], axis=0), top - points[:, 2].mean()
        steps, self.width = spans / (counts - 1), spans.max()
        powers = np.sum(np.abs(fields) ** 2, axis=0)
        rim = np.concatenate([powers[[0, -1]].ravel(), powers[:, [0, -1]].ravel()]).mean()

        self.furthest = (
            self._offset + _furthest(fields, steps) if self._offset < NEAREST else np.inf
        )

        # A large plane is judged by its central band, which holds its beam.
        padded = [fft.next_fast_len(2 * int(count)) for count in counts]
        spectra = fft.fft2((fields / np.sqrt(powers.max())).astype(np.complex64), padded)
        kept = [min(size, 2 * _MOST_CELLS) for size in padded]
        peak = np.unravel_index(np.abs(spectra).sum(axis=0).argmax(), padded)
        orders = [
            fft.fftfreq(n, 1 / n).astype(int) + (n < size) * ((at + size // 2) % size - size // 2)
            for n, size, at in zip(kept, padded, peak, strict=True)
        ]
        u, v = (
            order / size / step for order, size, step in zip(orders, padded, steps, strict=True)
        )
        squares, self.has_both = u[:, None] ** 2 + v**2, len(fields) > 1
        self._radial = np.array(np.broadcast_arrays(u[:, None], v)) / np.sqrt(squares + 1e-30)
        self._cosines = np.sqrt(np.maximum(1 - squares, 0)).astype(np.float32)
        self._spectra: Complex = spectra[:, orders[0]][:, :, orders[1]] * (squares < 1)
        self._steps = steps = steps * padded / kept
        # The aperture's grid wraps round, half a scan beyond each edge.
        lines = [
            start + step * ((np.arange(n) + n // 4) % n - n // 4)
            for start, step, n in zip(low, steps, kept, strict=True)
        ]
        self.points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 2)
        self._freedoms = min(np.pi * steps.prod(), 1)
        # Beyond the scan the field was not zero, but about as strong as at its rim.
        outside = (np.abs(self.points - low - spans / 2) > (spans + steps) / 2).any(axis=1)
        shares = _FLOOR + rim / powers.max() * outside.reshape(kept)
        self._floor = shares * self.powers(self._offset).max()

    def powers(self, distance: float, huygens: bool = False) -> Real:
        """The power of the currents so far below the plane, as the prior would learn it."""
        spectra, cosines = self._spectra, self._cosines
        if huygens:  # They give (1 + cos θ)/2 of a TM wave, and that over cos θ of a TE wave.
            radial = self._radial * np.sum(self._radial * spectra, axis=0)
            spectra = (radial + cosines * (spectra - radial)) * 2 / (1 + cosines)
        fields = fft.ifft2(
            spectra * np.exp(np.complex64(2j * np.pi * (distance - self._offset)) * cosines)
        )
        return gaussian_filter(np.sum(np.abs(fields) ** 2, axis=0), 0.3 / self._steps, mode="wrap")

    def cost(self, distance: float, huygens: bool = False) -> float:
        """The negative log evidence."""
        return self._freedoms * float(np.log1p(self.powers(distance, huygens) / self._floor).sum())


def _furthest(fields: Complex, steps: Real) -> float:
    """How far the evanescent waves can have come, if the grid shows any above its noise.

    At an aperture they are no stronger than the waves that leave along it.
    """
    window = np.outer(*(np.hanning(length + 2)[1:-1] for length in fields.shape[1:]))
    powers = np.sum(np.abs(fft.fft2(fields * window)) ** 2, axis=0)
    u, v = (fft.fftfreq(length, step) for length, step in zip(powers.shape, steps, strict=True))
    radii = np.hypot(u[:, None], v)
    rings = [powers[(radii > low) & (radii < low + 0.25)] for low in (0.75, 1.3)]
    if not all(ring.size for ring in rings) or radii.max() < 2:
        return np.inf
    grazing, evanescent = (ring.mean() for ring in rings)
    if evanescent < 10 * np.median(powers[radii > 1.8]):
        return np.inf
    return float(np.log(grazing / evanescent) / (4 * np.pi * np.sqrt(1.4**2 - 1)))
