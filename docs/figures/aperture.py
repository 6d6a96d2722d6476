"""The aperture of the manual's array, with its faulty elements."""

from pathlib import Path

import nfpr

HERE = Path(__file__).parent

scenario = nfpr.read_scenario(HERE.parents[1] / "data/array.toml")
scan = nfpr.Scan.join(scenario.scans()).of_state("ahead")
result = nfpr.transform(scan, probe=scenario.probe)
elements = nfpr.find_elements(result, nfpr.Layout.grid((6, 6), (0.016, 0.016)))
nfpr.plots.plot_aperture(elements).savefig(HERE / "aperture.png", dpi=80)
