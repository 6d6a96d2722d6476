"""A result as a table of pandas and as a dataset of xarray."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.runtime.memory import require_memory
from nfpr.transformation.reconstruction import Failures, Reconstruction, case_of
from nfpr.transformation.wording.tabulation import record_of
from nfpr.units import decibels

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_UNITS = {"e_theta": "V", "e_phi": "V", "directivity": "dBi", "gain": "dBi", "valid": "1"}


def figures_frame(
    solutions: Sequence[Reconstruction],
    failures: Failures,
    states: Sequence[str],
    details: Mapping[str, str],
) -> "pd.DataFrame":
    """Each row names the antenna, so that the tables of a batch can be joined."""
    import pandas as pd

    records = [record_of(solution) for solution in solutions]
    for frequency_hz, state in map(case_of, failures):
        named = {"state": state or states[0]} if states else {}
        records.append({"frequency_hz": frequency_hz, **named, "verdict": "unreliable"})
    table = pd.DataFrame(records).sort_values("frequency_hz", kind="stable", ignore_index=True)
    texts = ("state", "scan_loss_state", "verdict", "polarisation")
    table = table.astype({key: float for key in table if key not in texts})
    return table.assign(**{key: details.get(key) for key in ("antenna", "serial_number")})


def far_field_dataset(
    solutions: Sequence[Reconstruction], states: Sequence[str], sweep_hz: Real, step_deg: float
) -> "xr.Dataset":
    """The dataset that ``Result.to_xarray`` describes."""
    try:
        import xarray as xr
    except ImportError:
        raise InputError(
            'to_xarray needs xarray: run pip install ".[xarray]" in the checkout'
        ) from None
    if not isinstance(step_deg, int | float) or not 0.05 <= step_deg <= 90:
        raise InputError(f"the step must lie between 0.05 and 90 degrees, not {step_deg!r}")
    names = [*states] or [""]
    need = 64800 / step_deg**2 * (49 * len(names) * len(sweep_hz) + 400)
    require_memory(need, f"A grid of {step_deg}°", "Take a larger step.")
    arrays: dict[str, Any] = {}
    for solution in solutions:
        field = solution.pattern.on_grid(step_deg)
        theta_deg, phi_deg = field.theta_deg[:, 0], field.phi_deg[0]
        levels_db = decibels(field.magnitude / solution.peak_v)
        found = {"e_theta": field.e_theta, "e_phi": field.e_phi}
        found["directivity"] = levels_db + solution.figures.directivity_dbi
        found["valid"] = solution.pattern.valid_region.contains(theta_deg[:, None], phi_deg)
        found |= {} if solution.gain_dbi is None else {"gain": levels_db + solution.gain_dbi}
        place = names.index(solution.state or ""), np.searchsorted(sweep_hz, solution.frequency_hz)
        for key, values in found.items():
            if key not in arrays:
                shape = len(names), len(sweep_hz), *values.shape
                arrays[key] = np.full(shape, False if key == "valid" else np.nan, values.dtype)
            arrays[key][place] = values
    axes = {
        "frequency": (sweep_hz, "Hz"),
        "theta": (theta_deg, "degree"),
        "phi": (phi_deg, "degree"),
    }
    return xr.Dataset(
        {key: (("state", *axes), values, {"units": _UNITS[key]}) for key, values in arrays.items()},
        {"state": names}
        | {key: (key, values, {"units": unit}) for key, (values, unit) in axes.items()},
    )
