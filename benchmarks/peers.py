"""Beside other libraries, at equal threads and accuracy. Needs: pip install fmm3dpy ducc0."""

import sys
from dataclasses import replace

import numpy as np
from common import FREQUENCY_HZ, WAVELENGTH_M, best_time
from scale import SINGLE, simulate
from threadpoolctl import threadpool_limits

import nfpr
from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.directions import spherical_angles
from nfpr.radiation.operator import RadiationOperator
from nfpr.retrieval.groups import deviation
from nfpr.retrieval.learning.rank import at_noise
from nfpr.runtime.threads import thread_count
from nfpr.transformation.modelling.models import Modeller
from nfpr.transformation.modelling.operators import plan_operator


def product():
    """20,000 electric dipoles, each at a place of its own, and 60,000 targets. One thread."""
    import fmm3dpy

    sources = nfpr.SphereSources(12 * WAVELENGTH_M, kind="electric", count=40_000)
    dipoles = replace(sources.dipoles(sources.spacing_m(FREQUENCY_HZ)), per_site=1)
    rows = SINGLE.scan(nfpr.Hull.uniform_sphere(20 * WAVELENGTH_M, 60_000), FREQUENCY_HZ, [30])
    x, k = np.random.default_rng(0).normal(size=40_000).view(complex), wavenumber(FREQUENCY_HZ)
    with threadpool_limits(1):
        ours, readings = best_time(lambda: RadiationOperator(dipoles, rows) @ x, 2)
        # fmm3dpy uses exp(+ikr), and leaves out the dipole's radial term unless given charges.
        currents = dipoles.moments(x)[0].conj().T
        theirs, out = best_time(
            lambda: fmm3dpy.emfmm3d(
                eps=1e-6, zk=k + 0j, sources=dipoles.positions_m.T, h_current=currents,
                targets=rows.positions_m.T, ifcurlE=1,
            ),
            1,
        )  # fmt: skip
    # E of an electric dipole is the curl of the curl of its potential.
    field = (
        np.sum(out.curlE.reshape(3, -1).T.conj() * rows.polarisations, axis=1)
        * IMPEDANCE_OHM
        / (1j * k)
    )
    error = deviation(field * np.linalg.norm(readings) / np.linalg.norm(field), readings)
    print(
        f"product: nfpr {ours:.1f} s, emfmm3d {theirs:.1f} s, {theirs / ours:.1f}×, "
        f"difference {error:.0e}"
    )


def spherical_solve():
    """130,320 coherent readings on a sphere, from the rows to a fit that gives them back."""
    import ducc0

    antenna, scan = simulate(20.0, SINGLE, 1.0, "none")
    truth, sources = antenna.readings(scan), nfpr.SphereSources(20 * WAVELENGTH_M)

    def solve():
        modeller = Modeller.of(scan, sources, None)
        projector = plan_operator(scan, modeller.first(), modeller.rings, 1, "fft").build(
            scan, None
        )
        projector = at_noise(projector, 1e-5)
        return projector, projector.solve(scan.readings)

    ours, (projector, x) = best_time(solve, 1)
    again = best_time(lambda: projector.solve(scan.readings), 3)[0]
    error = deviation(projector.forward(x), truth)
    print(
        f"solve: nfpr {ours:.2f} s, RD {error:.1e}; each further scan on these rows {again:.2f} s"
    )

    theta, _ = spherical_angles(scan.positions_m[::2])
    places = np.column_stack([theta, np.radians(np.arange(len(theta)) % 360)])
    common = {"loc": places, "spin": 1, "lmax": 143, "nthreads": thread_count()}
    maps = scan.readings.reshape(-1, 2).T

    def analyse():
        return [
            ducc0.sht.pseudo_analysis_general(
                map=np.ascontiguousarray(part), maxiter=100, epsilon=1e-6, **common
            )[0]
            for part in (maps.real, maps.imag)
        ]

    theirs, modes = best_time(analyse, 1)
    real, imaginary = (
        ducc0.sht.synthesis_general(alm=part, epsilon=1e-8, **common) for part in modes
    )
    error = deviation((real + 1j * imaginary).T.ravel(), truth)
    print(
        f"pseudo_analysis_general: {theirs:.2f} s, RD {error:.1e}; "
        f"nfpr takes {ours / theirs:.1f}× as long"
    )
    grids = [np.ascontiguousarray(part).reshape(2, 181, 360) for part in (maps.real, maps.imag)]
    del common["loc"]
    limit = best_time(
        lambda: [ducc0.sht.analysis_2d(map=grid, geometry="CC", **common) for grid in grids], 5
    )[0]
    print(f"analysis_2d: {1e3 * limit:.1f} ms; nfpr takes {ours / limit:.0f}× as long")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("product", "spherical_solve"):
        globals()[name]()
