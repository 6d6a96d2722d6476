"""Which traces hold the probe's readings, and whether their phase holds from stop to stop."""

import re
from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from nfpr.io.campaign.acquisitions import COORDINATES, Acquisitions
from nfpr.io.parsing.traces import Trace

# A field changes by more than this share over a scan. A reference or a mismatch does not.
_VARIES = 0.15
_SIGMAS = 3


def probe_traces(rows: Acquisitions) -> list[Trace]:
    """Those that follow the field, from one source port. Empty: the readings do not show."""
    if len(rows.traces) == 1:
        return rows.traces
    if len({trace.kind for trace in rows.traces}) > 1:
        return []
    middle = rows.frequencies_hz == np.quantile(rows.frequencies_hz, 0.5, method="lower")
    by_source = defaultdict(list)
    for trace in rows.traces:
        magnitudes = np.abs(trace.values[middle])
        ports = re.search(r"(?<![a-z])s(\d)_?(\d)(?!\d)", trace.name.lower())
        if magnitudes.std() > _VARIES * magnitudes.mean() and not (ports and ports[1] == ports[2]):
            by_source[ports[2] if ports else ""].append(trace)
    if not by_source:
        return []

    # A direction that was not measured holds noise, which varies too.
    def rank(port: str) -> tuple[int, int]:
        strongest = max(np.abs(t.values).max() for traces in by_source.values() for t in traces)
        own = [np.abs(trace.values).max() for trace in by_source[port]]
        return -sum(level > strongest / 30 for level in own), int(port or 0)

    return by_source[min(by_source, key=rank)]


def holds_its_phase(rows: Acquisitions, trace: Trace) -> bool:
    """Whether neighbouring stops agree in phase far better than by chance."""
    lowest = rows.frequencies_hz == rows.frequencies_hz.min()
    names = {name for name, _ in COORDINATES.values()} | {"polarisation"}
    ranks = [
        np.unique(v[lowest], return_inverse=True)[1]
        for n, v in rows.variables.items()
        if n in names
    ]
    if not ranks or lowest.sum() < 3:
        return False
    points = np.column_stack([rank / max(rank.max(), 1) for rank in ranks])
    values = trace.values[lowest]
    products = np.real(values.conj() * values[KDTree(points).query(points, [2])[1][:, 0]])
    # A pair of stops may stand twice in the sum.
    return bool(products.sum() > _SIGMAS * np.sqrt(2 * products @ products))
