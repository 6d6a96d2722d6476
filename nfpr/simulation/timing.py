"""How long a scan takes."""

from dataclasses import dataclass

import numpy as np

from nfpr.simulation.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class Timing:
    """A range that stops for each sweep. Its axes move at the same time, each at a steady speed.

    Attributes:
        sweep_s: One sweep over all frequencies, with the saving of its file.
        speed_mm_s: Of the linear axes. None: their moves are not counted.
        speed_deg_s: Of the rotary axes and the probe's roll. None: their moves are not counted.
        settle_s: What each move takes besides, to speed up, slow down and come to rest.
        switched: The elements of a probe array share one receiver, and take a sweep each.
    """

    sweep_s: float
    speed_mm_s: float | None = None
    speed_deg_s: float | None = None
    settle_s: float = 0.0
    switched: bool = False

    def duration_s(self, scenario: Scenario) -> float:
        """From the first acquisition to the end of the last, in the order of the stop list."""
        geometry, moves_s = scenario.geometry, []
        axes = geometry.acquisitions(scenario.hull)
        count, surfaces = len(axes["roll_deg"]), len(geometry.distances_m)
        axes = {name: np.tile(values, surfaces) for name, values in axes.items()}
        axes["distance_mm"] = 1e3 * np.repeat(geometry.distances_m, count)
        for name, values in axes.items():
            speed = self.speed_mm_s if name.endswith("_mm") else self.speed_deg_s
            moves_s.append(np.abs(np.diff(values)) / (speed or np.inf))
        sweeps = count * surfaces * (len(scenario.probe.elements) if self.switched else 1)
        return float(np.sum(np.max(moves_s, axis=0) + self.settle_s) + sweeps * self.sweep_s)
