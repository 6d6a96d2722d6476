"""Phase retrieval at 3600 × 1200: ``retrieve_phase`` beside the paper's literal recipe."""

import tempfile
from pathlib import Path

import numpy as np
import scale
from common import FREQUENCY_HZ, best_time, paper_setup, peak_memory

from nfpr import retrieve_phase
from nfpr.radiation.operator import RadiationOperator
from nfpr.retrieval.groups import deviation
from nfpr.simulation.antennas import paper_horn
from nfpr.simulation.measure import measure


def literal(matrix, observations, groups):
    """pinv, R = A·A⁺·B − B, a full SVD, the unit-magnitude step."""
    grouped = np.zeros((len(groups), groups.max() + 1), dtype=complex)
    grouped[np.arange(len(groups)), groups] = observations
    inverse = np.linalg.pinv(matrix)
    phases = np.linalg.svd(matrix @ inverse @ grouped - grouped)[2][-1].conj()
    return inverse @ (grouped @ (phases / np.abs(phases)))


def main():
    dipoles, rows = paper_setup()
    matrix = RadiationOperator(dipoles, rows).matrix()
    antenna = paper_horn(FREQUENCY_HZ).at(FREQUENCY_HZ)
    truth, readings = antenna.readings(rows), measure(antenna, rows, 1e-3).readings
    with peak_memory() as peak:
        retrieve_phase(matrix, readings, rows.groups)
    ours, found = best_time(lambda: retrieve_phase(matrix, readings, rows.groups), 5)
    error = deviation(matrix @ found.x, truth)
    print(
        f"nfpr, with rank, refinement and verdict: {ours:.2f} s, RD {error:.2e}, {peak[0]:.2f} GB"
    )
    seconds, x = best_time(lambda: literal(matrix, readings, rows.groups), 2)
    print(f"literal: {seconds:.2f} s, RD {deviation(matrix @ x, truth):.2e}, {seconds / ours:.1f}×")
    with tempfile.TemporaryDirectory() as folder:
        whole = min(scale.run("1x", Path(folder)) for _ in range(2))
    print(f"The whole command takes {whole / seconds:.2f} of the literal recipe's time")


if __name__ == "__main__":
    main()
