import numpy as np
import pytest

import nfpr
from nfpr.radiation.source_spec import SourceSpec
from tests.support import FREQUENCY_HZ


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
