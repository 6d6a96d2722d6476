"""What the files of a campaign show before any solving: gaps, copies and odd ones out."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.io.instruments import InstrumentFile
from nfpr.measurement.scan import describe_frequencies

_REMEDY = "Measure again, or list it under exclude."
_MOST_NAMES = 200
# A grid may be thinned on purpose. Its gaps count if they are few, or in as few runs as an
# interruption leaves.
_FEW_GAPS, _FEW_RUNS = 0.1, 3
# Fewer numbers than this can agree by chance.
_TELLING_NUMBERS = 4


def listed(names: Sequence[object]) -> str:
    """Names in full or, of very many, the first ones and the last."""
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES} more", names[-1]]
    return ", ".join(map(str, names))


def refuse_missing(names: list[str], present: list[bool]) -> None:
    """Name every file that is missing. A very long list is given as runs of neighbours."""
    missing = [name for name, exists in zip(names, present, strict=True) if not exists]
    if not missing:
        return
    shown = missing
    if len(missing) > _MOST_NAMES:
        pairs = itertools.groupby(zip(names, present, strict=True), key=lambda pair: pair[1])
        runs = [[name for name, _ in run] for exists, run in pairs if not exists]
        shown = [run[0] + f" to {run[-1]}" * (len(run) > 1) for run in runs]
    raise InputError(
        f"{len(missing)} of {len(names)} files {'is' if len(missing) == 1 else 'are'} missing: "
        f"{listed(shown)}. Measure them, or list them under exclude."
    )


def grid_gaps(keys: list[tuple]) -> list[tuple]:
    """The combinations of values that would complete the grid of some keys, if they form one."""
    axes = [sorted(set(values)) for values in zip(*keys, strict=True)]
    if not len(keys) < math.prod(map(len, axes)) <= 2 * len(keys):
        return []
    numbers = [{value: n for n, value in enumerate(axis)} for axis in axes]
    absent = np.ones([len(axis) for axis in axes], dtype=int)
    for key in keys:
        absent[tuple(number[value] for number, value in zip(numbers, key, strict=True))] = 0
    runs = min(
        np.sum(np.diff(absent.transpose(order).ravel(), prepend=0) == 1)
        for order in itertools.islice(itertools.permutations(range(len(axes))), 24)
    )
    if runs > _FEW_RUNS and absent.mean() > _FEW_GAPS:
        return []
    return [
        tuple(axis[n] for axis, n in zip(axes, gap, strict=True)) for gap in np.argwhere(absent)
    ]


def copies(names: list[str], files: list[InstrumentFile], checksums: list[str]) -> list[str]:
    """A note on the files that hold the same numbers, whatever their comments say."""
    alike = defaultdict(list)
    for name, file, checksum in zip(names, files, checksums, strict=True):
        parts = [part for trace in file.traces for part in trace[1:] if part is not None]
        if len(numbers := np.concatenate(parts)) > 1:
            alike[numbers.tobytes() if len(numbers) >= _TELLING_NUMBERS else checksum].append(name)
    if not (groups := [" = ".join(group) for group in alike.values() if len(group) > 1]):
        return []
    return [
        f"These files hold identical readings, as if a sweep was saved twice: {listed(groups)}. "
        "Measure them again, or list the copies under exclude."
    ]


def common_sweep(paths: list[str], files: list[InstrumentFile]) -> Real:
    """The frequencies that all files have. Those that are damaged or differ are refused."""
    mostly_finished = 2 * sum(file.unfinished for file in files) <= len(files)
    for path, file in zip(paths, files, strict=True):
        if file.damage:
            raise InputError(f"{path}: {file.damage[0]}. {_REMEDY}")
        if file.unfinished and mostly_finished:
            raise InputError(f"{path} is cut short: unlike others, it ends within a row. {_REMEDY}")
    sweeps = [file.frequencies_hz.tobytes() for file in files]
    counts = Counter(sweeps)
    usual = np.frombuffer(max(counts, key=lambda sweep: (counts[sweep], len(sweep))))
    odd = [n for n, sweep in enumerate(sweeps) if sweep != usual.tobytes()]
    if odd:
        own = files[odd[0]].frequencies_hz
        fault = "has rows missing" if np.isin(own, usual).all() else "has another frequency list"
        others = f" {len(odd) - 1} more differ: {listed([paths[n] for n in odd[1:]])}."
        raise InputError(
            f"{paths[odd[0]]} {fault}: {describe_frequencies(own)}, where most stops have "
            f"{describe_frequencies(usual)}.{others * (len(odd) > 1)} {_REMEDY}"
        )
    if len(np.unique(usual)) < len(usual):
        raise InputError(f"{paths[0]}: a frequency repeats within the sweep")
    return usual
