"""The finished frequencies of a sweep, kept on disk so that a killed run resumes."""

import shutil
from pathlib import Path

import h5py

from nfpr.io.records import load, store
from nfpr.io.staging import staged
from nfpr.transformation.result import Solution


class CheckpointFolder:
    """One file for each solution, in a hidden folder among the outputs."""

    def __init__(self, output: Path) -> None:
        self._folder = output / ".nfpr-resume"

    def load(self, fingerprint: str) -> Solution | None:
        """The solution, unless it is missing or damaged."""
        try:
            with h5py.File(self._folder / f"{fingerprint}.h5", "r") as file:
                return load(file["solution"])
        except (OSError, KeyError, ValueError, TypeError):
            return None

    def save(self, fingerprint: str, solution: Solution) -> None:
        """Keep a solution."""
        with staged(self._folder) as scratch, h5py.File(scratch / f"{fingerprint}.h5", "w") as file:
            store(solution, file, "solution")

    def clear(self) -> None:
        """Remove them all, once the results are written."""
        shutil.rmtree(self._folder, ignore_errors=True)
