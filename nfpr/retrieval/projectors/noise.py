"""Learn how the noise variance varies, from a residual."""

import numpy as np
from scipy.ndimage import gaussian_filter

from nfpr.arrays import Real

# The variances' arithmetic mean over their geometric mean. Chance alone gives about 1.03.
_UNEVEN = 1.25
_WIDEST_RANGE = 1e4


def noise_weights(powers: Real, freedoms: Real, widths: tuple[float, ...]) -> Real | None:
    """Inverse variances that keep the weighted residual's size. None if the noise is even.

    Args:
        powers: The squared residual in each cell. Neighbouring cells have similar noise.
        freedoms: The share of each cell's noise that a fit leaves in the residual.
        widths: How many cells to smooth over along each axis. Of two, the first is cyclic.
    """
    modes = ("wrap", "reflect")[-len(widths) :]
    freedoms = np.maximum(freedoms, 0)
    pooled = np.maximum(gaussian_filter(freedoms, widths, mode=modes), 1e-3)
    variances = gaussian_filter(powers, widths, mode=modes) / pooled
    variances = np.maximum(variances, variances.max() / _WIDEST_RANGE)
    mean = np.average(variances, weights=freedoms)
    if mean < _UNEVEN * np.exp(np.average(np.log(variances), weights=freedoms)):
        return None
    return mean / variances
