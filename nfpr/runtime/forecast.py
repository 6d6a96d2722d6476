"""Say early how long a job will take, from the pace of its first steps."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import NamedTuple

from nfpr.runtime.progress import Advance, current_listener, listening, stage, tell

# The wait before a first word: by whole tasks, and within the first, which also loads kernels.
_WAIT_SECONDS, _FIRST_TASK_WAIT_SECONDS = 4.0, 10.0
_LONG_SECONDS = 20.0
# A forecast is put right if the time that is left turns out longer or shorter by this factor.
_OFF = 2.0


class Outlook(NamedTuple):
    """What is known of a job's tasks before they run.

    Attributes:
        bytes_each: The memory of a task. None: unknown, so they run one at a time.
        landmark: A stage whose first step ends at about ``share`` of a task's time.
        advice: What would make the job faster.
    """

    bytes_each: float | None = None
    landmark: str | None = None
    share: float = 1.0
    advice: Sequence[str] = ()


@contextmanager
def forecast_stage(name: str, tasks: int, at_once: int, outlook: Outlook) -> Iterator[Advance]:
    """A ``stage`` of like tasks that tells, if it is long, when it will end."""
    forecast = _Forecast(tasks, at_once, outlook)
    with stage(name, tasks) as advance, listening(forecast.inner_stage):

        def finish_task() -> None:
            advance()
            forecast.finish_task()

        yield finish_task


class _Forecast:
    def __init__(self, tasks: int, at_once: int, outlook: Outlook) -> None:
        self._tasks, self._at_once, self._outlook = tasks, at_once, outlook
        self._listener, self._start = current_listener(), monotonic()
        self._done, self._past_landmark = 0, False
        self._end_s = 0.0
        self._told_at_s, self._told_end_s = 0.0, 0.0

    @property
    def _now_s(self) -> float:
        return monotonic() - self._start

    def finish_task(self) -> None:
        self._done += 1
        self._end_s = self._now_s * self._tasks / max(self._done, min(self._at_once, self._tasks))
        self._speak()

    @contextmanager
    def inner_stage(self, name: str, steps: int | None) -> Iterator[Advance]:
        """Until the first task ends, the stages within it are all there is to go by."""
        began_s, taken = self._now_s, 0
        with self._listener(name, steps) as advance:

            def step() -> None:
                nonlocal taken
                advance()
                taken += 1
                if self._outlook.landmark and not (self._done or self._past_landmark):
                    landmark_s = began_s + (self._now_s - began_s) * (steps or taken) / taken
                    rounds = math.ceil(self._tasks / self._at_once)
                    self._end_s = rounds * landmark_s / self._outlook.share
                    self._past_landmark = name == self._outlook.landmark
                self._speak()

            yield step

    def _speak(self) -> None:
        now_s = self._now_s
        left_s, promised_s = self._end_s - now_s, self._told_end_s - now_s
        wait_s = _WAIT_SECONDS if self._done else _FIRST_TASK_WAIT_SECONDS
        if now_s < max(wait_s, _OFF * self._told_at_s) or left_s <= 0:
            return
        if (
            max(left_s, promised_s) < _LONG_SECONDS
            or promised_s / _OFF < left_s < promised_s * _OFF
        ):
            return
        how = "about" if self._done else "roughly" if self._past_landmark else "at least"
        tell(f"This will take {how} {_duration(left_s)} more.")
        for advice in () if self._told_at_s else self._outlook.advice:
            tell(f"  {advice}")
        self._told_at_s, self._told_end_s = now_s, self._end_s


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{10 * math.ceil(seconds / 10)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
