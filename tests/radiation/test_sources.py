import numpy as np
import pytest
import pyvista

import nfpr
from nfpr.farfield.modes import SphericalModes
from nfpr.radiation.modal_antenna import ModalAntenna
from nfpr.radiation.source_spec import SourceSpec
from tests.support import FREQUENCY_HZ, pattern_error_db, random_antenna, small_scan


def test_spec_with_units_and_centre():
    sources = SourceSpec("Sphere:2.5lambda", center="0,10,-20mm").at(2 * FREQUENCY_HZ)
    assert sources == nfpr.SphereSources(1.25, center_m=(0, 0.01, -0.02))
    assert SourceSpec("plane:180x120mm").at(1e9).dimensions_m == pytest.approx((0.18, 0.12))


@pytest.mark.parametrize(
    "text", ["ball:1", "sphere", "sphere:-1", "sphere:1x2", "plane:1", "plane:0x1"]
)
def test_bad_specs(text):
    with pytest.raises(nfpr.InputError, match="sources"):
        SourceSpec(text).at(1e9)


@pytest.mark.parametrize("radius_m", [0.2, 1.0, 5.0])
def test_a_sphere_has_more_sources_than_radiating_modes(radius_m):
    sources = nfpr.SphereSources(radius_m)
    degree = np.ceil(2 * np.pi * radius_m) + 3
    assert len(sources.dipoles(sources.spacing_m(FREQUENCY_HZ))) > 2 * degree * (degree + 2)


def test_the_count_can_be_chosen():
    sources = nfpr.SphereSources(2.5, count=1200)
    assert len(sources.dipoles(sources.spacing_m(FREQUENCY_HZ))) == 1200


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    path = tmp_path_factory.mktemp("mesh") / "cube.STL"
    pyvista.Cube(x_length=1200, y_length=1200, z_length=1200).triangulate().flip_faces().save(
        path.with_suffix(".stl")
    )
    return path.with_suffix(".stl").rename(path)


@pytest.mark.parametrize("surface", ["box:1.2x1.2x1.2", "cylinder:0.6x1.2", "mesh"])
def test_other_surfaces_give_the_pattern(surface, cube):
    sources = nfpr.read_mesh(cube, "mm") if surface == "mesh" else surface
    assert pattern_error_db(nfpr.transform(small_scan(), sources), random_antenna()) < -52


def test_clearance_of_a_mesh_equals_that_of_the_box(cube):
    points = np.random.default_rng(0).normal(size=(200, 3))
    assert nfpr.read_mesh(cube, "mm").clearance_m(points) == pytest.approx(
        nfpr.BoxSources(1.2, 1.2, 1.2).clearance_m(points), abs=1e-6
    )


def test_an_obj_file_and_faulty_meshes(tmp_path):
    corners = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1 2 4\nf 1 3 4\n"
    (path := tmp_path / "part.obj").write_text(corners + "f 2 3 4\n")
    assert nfpr.read_mesh(path).area_m2 == pytest.approx(1.5 + 0.75**0.5)
    for text, message in ((corners, "not a closed surface"), ("hello", "no triangles")):
        path.write_text(text)
        with pytest.raises(nfpr.InputError, match=message):
            nfpr.read_mesh(path)


@pytest.mark.parametrize("surface", [nfpr.SphereSources(0.7), nfpr.BoxSources(1.2, 1.2, 1.2)])
def test_modes_and_their_dipoles_give_the_antennas_own_field(surface):
    antenna = random_antenna()
    modes = SphericalModes.of(antenna.pattern(), np.array([0.1, 0, 0.05])).truncated(14)
    modal = ModalAntenna(modes, surface, nearest_m=2)
    probe = nfpr.Probe((nfpr.Element(response=nfpr.WaveguideResponse(0.7, 0.3)),))
    rows = probe.scan(nfpr.Hull.regular_sphere(2.5, 20), FREQUENCY_HZ)
    true = antenna.readings(rows, probe)
    for found, share in ((modal, 1e-6), (modal.as_dipoles(), 1e-2)):
        assert np.linalg.norm(found.readings(rows, probe) - true) < share * np.linalg.norm(true)
