"""Rotations, as users state them."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from nfpr.arrays import Real, finite_array
from nfpr.errors import InputError


def rotation_matrix(turn: Any, boresight_deg: Any, twist_deg: float) -> Real:
    """The matrix of ``Pattern.rotated``: from a vector in the old frame to it in the new one."""
    if turn is not None:
        if boresight_deg is not None or twist_deg:
            raise InputError("give the turn, or boresight_deg and twist_deg, not both")
        given = turn.as_matrix() if isinstance(turn, Rotation) else turn
        matrix = finite_array(given, (3, 3), "turn, unless it is a SciPy Rotation,")
        if not np.allclose(matrix @ matrix.T, np.eye(3), atol=1e-5) or np.linalg.det(matrix) < 0:
            raise InputError("the matrix is no rotation: it stretches or mirrors")
        return matrix
    theta, phi = finite_array(
        (0, 0) if boresight_deg is None else boresight_deg, (2,), "boresight_deg"
    )
    twist = finite_array(twist_deg, (), "twist_deg")
    return Rotation.from_euler("ZYZ", [phi, theta, twist - phi], degrees=True).as_matrix().T
