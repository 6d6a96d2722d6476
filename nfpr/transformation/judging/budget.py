"""The uncertainty budget in words: what each part is, and which step would help most."""

import math
from collections.abc import Mapping
from typing import NamedTuple

# The name of each part, and the step that makes it smaller.
PARTS = {
    "noise": ("Noise", "Raise the source level, narrow the IF bandwidth, or average."),
    "phases": ("Retrieved phases", "Take more stops, or use a probe with more elements."),
    "polarisations": (
        "Phase between the polarisations",
        "Add a few stops in the beam with the probe rolled by 45°.",
    ),
    "probe": ("Probe", "Calibrate the probe's channels, and give its elements' response."),
    "range": ("Range", "Look for echoes, drift, moving cables and misaligned axes."),
}


class Part(NamedTuple):
    """One part of a budget.

    Attributes:
        error_db: The RD that it would cause alone.
        share: Its share of the error's power.
    """

    key: str
    name: str
    error_db: float
    share: float


def parts_of(budget: Mapping[str, float]) -> list[Part]:
    """The parts, largest first. They are taken as independent, so their powers add.

    Truncation is none of them: it is field outside the valid region, and no error within it.
    """
    budget = {key: level_db for key, level_db in budget.items() if key in PARTS}
    largest_db = max(budget.values(), default=0)
    powers = {key: 10 ** ((level_db - largest_db) / 10) for key, level_db in budget.items()}
    return [
        Part(key, PARTS[key][0], budget[key], powers[key] / sum(powers.values()))
        for key in sorted(budget, key=budget.__getitem__, reverse=True)
    ]


def best_step(budget: Mapping[str, float]) -> str | None:
    """What to do about the largest part, and how much that can bring."""
    if not (parts := parts_of(budget)):
        return None
    step, rest = PARTS[parts[0].key][1], sum(part.share for part in parts[1:])
    if rest < 1e-3:
        return step
    return f"{step} This can lower the error by up to {-10 * math.log10(rest):.0f} dB."
