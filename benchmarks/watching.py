"""When a watch lets a generous scan stop, whether its promise holds, and what it names in error.

python benchmarks/watching.py FIRST_SEED RUNS
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import nfpr
from nfpr.io.campaign import writer
from nfpr.retrieval.groups import deviation
from nfpr.units import decibels
from nfpr.watching.progress import promised_db
from nfpr.watching.watcher import Watcher

TARGET_DB, STOPS = -40.0, 240
ANTENNAS = (
    'type = "horn"\nwidth = "30mm"\nheight = "22mm"',
    'type = "patch"',
    'type = "array"\ncounts = [3, 2]',
)
SCENARIO = """frequency = "10GHz"
[antenna]
{}
[hull]
shape = "sphere"
radius = "120mm"
stops = {}
passes = 3
[errors]
noise_to_signal = 3e-3
"""


def run(seed: int, folder: Path) -> None:
    (folder / "a.toml").write_text(SCENARIO.format(ANTENNAS[seed % len(ANTENNAS)], STOPS))
    scenario = nfpr.read_scenario(folder / "a.toml")
    turn_deg = tuple(np.random.default_rng(seed).uniform(0, 180, 3))
    antenna = replace(scenario.antenna, orientation_deg=turn_deg)
    scenario = replace(scenario, antenna=antenna, seed=seed)
    (scan,) = scenario.scans()
    section = writer.write_readings(scenario, [scan], "vna-files", folder)
    writer.write_campaign(scenario, section, folder, None)
    files = {path: path.read_bytes() for path in sorted((folder / "readings").iterdir())}
    for path in files:
        path.unlink()
    watcher = Watcher(folder / writer.CAMPAIGN_FILE, folder / "scratch", TARGET_DB, lambda _: None)
    progress, alarms = watcher.progress, {}
    for number, (path, content) in enumerate(files.items()):
        path.write_bytes(content)
        if number % 4 == 3:
            watcher.poll()
            watcher.solve()
            alarms |= {key: (number, text[:70]) for key, text in progress.alarms.items()}
        if progress.is_enough:
            break
    found = progress.result.field(scan).readings
    true_db = decibels(deviation(found, antenna.at(10e9).readings(scan)))
    print(
        f"seed {seed}: {progress.acquisitions} of {len(files)} acquisitions, promised "
        f"{promised_db(progress.result):.1f} dB, true {true_db:.1f} dB, "
        f"alarms {[*alarms.values()]}",
        flush=True,
    )


if __name__ == "__main__":
    first, runs = map(int, sys.argv[1:])
    for seed in range(first, first + runs):
        with tempfile.TemporaryDirectory() as folder:
            run(seed, Path(folder))
