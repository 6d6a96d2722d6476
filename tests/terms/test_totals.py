"""No size is lost among a solution's corrections."""

import pytest

from nfpr.terms.base import Size
from nfpr.terms.totals import by_key


def test_an_error_along_two_axes_adds_in_power_and_others_keep_their_sign():
    sizes = [Size("cable_flex_deg", 3, 0.5, "θ"), Size("level_drift_db", -1, 0.1)]
    totals = by_key([*sizes, Size("cable_flex_deg", 4, 0.5, "the roll")])
    assert totals == {"cable_flex_deg": pytest.approx((5, 0.5)), "level_drift_db": (-1, 0.1)}
