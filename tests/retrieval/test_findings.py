"""The one ranking of findings."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict, ranked, worst

FINDINGS = st.lists(
    st.builds(Finding, st.sampled_from(Topic), st.sampled_from(Verdict)),
    min_size=1,
    unique_by=lambda finding: finding.topic,
)
GRAVITY = {"reliable": 0, "marginal": 1, "unreliable": 2}


@given(FINDINGS, st.randoms())
def test_the_first_finding_decides_in_whatever_order_they_come(findings, random):
    order = ranked(findings)
    assert order == ranked(random.sample(findings, len(findings)))
    assert order[0].at_best == worst(Verdict.RELIABLE, *findings)
    assert all(GRAVITY[a.at_best] >= GRAVITY[b.at_best] for a, b in pairwise(order))


@pytest.mark.parametrize(
    ("cause", "effect"),
    [
        (Topic.DEAD_CHANNEL, Topic.VOID),
        (Topic.MISTAKE, Topic.VOID),
        (Topic.COARSE_PLANE, Topic.OPEN_PATTERN),
        (Topic.UNDETERMINED, Topic.ERROR),
        (Topic.UNTIED_POLARISATIONS, Topic.ERROR),
        (Topic.REJECTED, Topic.ERROR),
        (Topic.CORRECTED, Topic.ERROR),
        (Topic.ERROR, Topic.TRUNCATED),
    ],
)
def test_a_cause_stands_before_its_effect_unless_that_is_graver(cause, effect):
    alike, graver = Finding(effect, Verdict.MARGINAL), Finding(effect, Verdict.UNRELIABLE)
    first = Finding(cause, Verdict.MARGINAL)
    assert ranked([alike, first]) == (first, alike)
    assert ranked([first, graver]) == (graver, first)


def test_the_limits_belong_to_the_better_verdict():
    verdicts = [Verdict.for_error(error_db) for error_db in (-30, -29.9, -15, -14.9)]
    assert verdicts == ["reliable", "marginal", "marginal", "unreliable"]
