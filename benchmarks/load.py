"""The time to load a campaign of VNA files, at a tenth of its size and in full."""

import tempfile
from pathlib import Path

import numpy as np
from common import best_time

import nfpr

CAMPAIGN = """[hull]\nshape = "plane"\nz = 0.1\n[readings]
files = "x{x_mm}_y{y_mm}.csv"\ncoherent = "all"\n"""


def main():
    frequencies_hz = np.linspace(8e9, 12e9, 201)
    seconds = []
    for count in (500, 5000):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "campaign.toml").write_text(CAMPAIGN)
            for number in range(count):
                rows = "\n".join(f"{hz:.0f},-20.5,{number % 180}" for hz in frequencies_hz)
                text = f"BEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)\n{rows}\nEND\n"
                (folder / f"x{number % 100}_y{number // 100}.csv").write_text(text)
            seconds.append(
                best_time(lambda f=folder: nfpr.read_campaign(f / "campaign.toml"), 2)[0]
            )
        print(f"{count} files of 201 frequencies: {seconds[-1]:.1f} s")
    print(f"ten times the files take {seconds[1] / seconds[0]:.1f}× as long")


if __name__ == "__main__":
    main()
