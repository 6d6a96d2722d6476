"""The paper's horn study, 50 orientations at CM/N = 3, beside its literal recipe."""

from common import FREQUENCY_HZ, WAVELENGTH_M, best_time
from retrieval import literal

from nfpr.radiation.operator import RadiationOperator
from nfpr.simulation.paper import horn_scenario
from nfpr.simulation.study import Study


def main():
    scenario = horn_scenario("l-shaped", 3600)
    probes = {("l-shaped", WAVELENGTH_M): scenario.probe}
    study = Study(scenario=scenario, stops=(600,), probes=probes, noises=(1e-3,), trials=50)
    ours, table = best_time(study.run, 1)
    print(f"study: {ours:.1f} s, median RD {table.rd.median():.2e}")
    (scan,), sources = scenario.scans(), scenario.sources
    matrix = RadiationOperator(sources.dipoles(sources.spacing_m(FREQUENCY_HZ)), scan).matrix()
    seconds, _ = best_time(lambda: literal(matrix, scan.readings, scan.groups), 2)
    print(f"one literal solution: {seconds:.1f} s; 50 cost {50 * seconds / ours:.1f}× the study")


if __name__ == "__main__":
    main()
