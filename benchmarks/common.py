"""Timing, memory and the paper's set-up, for the benchmarks."""

import threading
import time
from contextlib import contextmanager

import psutil

from nfpr import Hull, Probe, SphereSources
from nfpr.constants import wavelength_m

FREQUENCY_HZ = 10e9
WAVELENGTH_M = wavelength_m(FREQUENCY_HZ)


def best_time(function, repeats):
    """The shortest of several runs in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        result = None
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


@contextmanager
def peak_memory():
    """Yield a list whose one entry follows the process's peak resident memory, in GB."""
    process, peak, done = psutil.Process(), [0.0], threading.Event()

    def watch():
        while not done.wait(0.01):
            peak[0] = max(peak[0], process.memory_info().rss / 1e9)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peak
    finally:
        done.set()
        watcher.join()


def paper_setup(stops=600):
    """1200 sources on a sphere 5 λ across, and an L-probe on one 8 λ across."""
    sources = SphereSources(2.5 * WAVELENGTH_M, count=1200)
    hull = Hull.uniform_sphere(4 * WAVELENGTH_M, stops)
    rows = Probe.l_shaped(WAVELENGTH_M).scan(hull, FREQUENCY_HZ)
    return sources.dipoles(sources.spacing_m(FREQUENCY_HZ)), rows
