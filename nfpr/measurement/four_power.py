"""Phase differences from power detectors."""

from nfpr.arrays import Complex, Real


def cross_product(a: Real, b: Real, total: Real, quadrature: Real) -> Complex:
    """b·ā from the magnitudes |a|, |b|, |a + b| and |a + jb|.

    |a + b|² − |a|² − |b|² = 2·|a|·|b|·cos(φa − φb), and with |a + jb| the same gives the sine.
    """
    cosine, sine = total**2 - a**2 - b**2, quadrature**2 - a**2 - b**2
    return (cosine - 1j * sine) / 2
