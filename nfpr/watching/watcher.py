"""One poll of a growing campaign: look, check, solve if that is due, and tell."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from nfpr.errors import InputError
from nfpr.io.campaign import Campaign
from nfpr.measurement.scan import Scan
from nfpr.transformation.sweep import transform
from nfpr.watching import alarms
from nfpr.watching.coverage import crossed_share
from nfpr.watching.progress import Progress, promised_db
from nfpr.watching.snapshot import Look, Snapshot

# At fewer acquisitions a sound element may have sat in a null at all of them.
_FEWEST_ACQUISITIONS = 8
# Each solve waits for this factor more readings. All of them together then cost at most five times
# the last, and word that the scan can stop comes at most a quarter late.
_GROWTH = 1.25


class Watcher:
    """Follows a campaign. All it knows comes from the lab's files, so a new one loses nothing.

    Attributes:
        look: What the last poll found of the files.
    """

    def __init__(
        self, campaign: Path, scratch: Path, target_db: float, say: Callable[[str], None]
    ) -> None:
        self.snapshot, self._say = Snapshot(campaign, scratch), say
        self.progress = Progress(campaign.name, target_db)
        self.look = self.snapshot.refresh()
        self._campaign: Campaign | None = None
        self._read: dict[Path, object] = {}
        self._solved: Scan | None = None
        self._alarms: dict[str, dict[object, str]] = {}
        self._obstacles: dict[str, list[str]] = {}

    def poll(self) -> bool:
        """Take in what has arrived, name the faults that need no solve, and say if any is new."""
        progress = self.progress
        before = progress.alarms, progress.obstacles
        try:
            self.look = look = self.snapshot.refresh()
        except InputError as error:  # The campaign file is being edited.
            self._wait("files", [str(error)])
            return (progress.alarms, progress.obstacles) != before
        self._wait("files", look.obstacles)
        self._sound("files", {text: text for text in look.faults})
        if is_new := look.whole != self._read:
            self._read = dict(look.whole)
            self._take_in(look)
        return is_new or (progress.alarms, progress.obstacles) != before

    def solve(self) -> bool:
        """Solve if there are enough new readings, or some have changed, and say if that was so.

        The highest frequency needs the most stops. The others are solved once it has enough.
        """
        campaign, progress = self._campaign, self.progress
        if campaign is None or not self._is_due(campaign.scan):
            return False
        self._solved = scan = campaign.scan
        was_enough = progress.is_enough
        if not progress.has_plan:
            progress.begun = self._begun(scan)
        self._attempt(campaign, scan.at(scan.sweep_hz[-1]))
        if progress.meets_target and len(scan.sweep_hz) > 1:
            self._attempt(campaign, scan)
        result, progress.is_enough = progress.result, progress.meets_target
        self._sound("solutions", alarms.of_the_solutions(result) if result else {})
        if result:
            progress.history.append((progress.acquisitions, promised_db(result)))
        self._say(progress.summary)
        if progress.is_enough != was_enough:
            self._say(
                f"The error is below the target of {progress.target_db:g} dB: the scan can stop."
                if progress.is_enough
                else f"The target of {progress.target_db:g} dB is no longer met: keep scanning."
            )
        return True

    def _begun(self, scan: Scan) -> float:
        """How far a scan without a plan has its sections, its states and both polarisations."""
        crossed = {
            state: crossed_share(rows.at(rows.sweep_hz[-1])) for state, rows in scan.by_state()
        }
        absent = max(self.look.empty_sections, len(self.look.states.keys() - crossed.keys()))
        return sum(crossed.values()) / (len(crossed) + absent)

    def _attempt(self, campaign: Campaign, scan: Scan) -> None:
        progress = self.progress
        try:
            progress.result = transform(scan, campaign.sources, probe=campaign.probe)
        except InputError as error:  # Mostly, the stops are still too few.
            progress.result = None
            self._wait("solutions", [str(error)])
        else:
            self._wait("solutions", [])

    def _take_in(self, look: Look) -> None:
        progress, found = self.progress, {}
        self._campaign, progress.acquisitions = None, 0
        progress.has_plan = not look.is_open
        progress.planned_m, progress.taken = look.planned_m, np.array(look.taken, dtype=bool)
        progress.series = np.array(look.series, dtype=int)
        try:
            if campaign := self.snapshot.read():
                scan = campaign.scan.at(campaign.scan.sweep_hz[0])
                progress.is_planar = bool(np.allclose(scan.polarisations[:, 2], 0))
                firsts = np.unique(scan.acquisition_numbers, return_index=True)[1]
                # A coherent table without channels names no acquisitions: each row is one.
                places_m = scan.positions_m[firsts] if len(firsts) > 1 else scan.positions_m
                progress.acquisitions = sum(look.taken) if progress.has_plan else len(places_m)
                if not progress.has_plan:
                    progress.planned_m, progress.taken = places_m, np.ones(len(places_m), bool)
                if progress.acquisitions >= _FEWEST_ACQUISITIONS:
                    self._campaign, found = campaign, alarms.of_the_rows(campaign)
        except InputError as error:
            self._wait("rows", [str(error)])
        else:
            self._wait("rows", [])
        self._sound("rows", found)

    def _is_due(self, scan: Scan) -> bool:
        if (solved := self._solved) is None or len(scan) >= _GROWTH * len(solved):
            return True
        # A stop was taken again, or the campaign file now places the readings elsewhere.
        return not np.isin(_marks(solved), _marks(scan)).all()

    def _wait(self, source: str, obstacles: list[str]) -> None:
        """Tell what keeps the watch from going on, once."""
        for obstacle in obstacles:
            if obstacle not in self.progress.obstacles:
                self._say(f"Waiting: {obstacle}")
        self._obstacles[source] = obstacles
        self.progress.obstacles = [text for part in self._obstacles.values() for text in part]

    def _sound(self, source: str, found: dict[object, str]) -> None:
        """Tell each alarm when it begins and when it ends."""
        before, self._alarms[source] = self._alarms.get(source, {}), found
        for key, text in before.items():
            if key not in found:
                self._say(f"This fault is gone: {text}")
        for key, text in found.items():
            if key not in before:
                self._say(text)
        self.progress.alarms = {k: v for part in self._alarms.values() for k, v in part.items()}


def _marks(scan: Scan) -> np.ndarray:
    """For each row, its reading and its place as one value that can be compared."""
    parts = scan.readings.real, scan.readings.imag, scan.positions_m, scan.polarisations
    numbers = np.ascontiguousarray(np.column_stack(parts), dtype=np.float32)
    return numbers.view(f"V{numbers[0].nbytes}").ravel()
