"""The faults that part of a scan can show, as against what it lacks for being only a part."""

from nfpr.io.campaign import Campaign
from nfpr.measurement.channels import matched
from nfpr.measurement.correction import corrected
from nfpr.retrieval.assessment.findings import Finding, Topic
from nfpr.transformation.repair.checks import Weight, suspicions
from nfpr.transformation.result import Result
from nfpr.transformation.wording.reasons import reason

_CURED_BY_MORE_STOPS = (Topic.COARSE_PLANE, Topic.COARSE_SPHERE)
_OF_THE_SET_UP = (Topic.MISTAKE, Topic.CONJUGATED, Topic.CONVERGES)


def of_the_rows(campaign: Campaign) -> dict[object, str]:
    """What needs no solve: dead channels, clipping and wrong units, at the highest frequency."""
    fullest = max((rows for _, rows in campaign.scan.by_state()), key=len)
    hz, probe = fullest.sweep_hz[-1], campaign.probe
    rows = corrected(matched(fullest.at(hz), probe), probe)
    sources = campaign.sources.at(hz) if campaign.sources else None
    return {
        (topic, facts.get("name")): reason(Finding(topic, facts=facts))
        for weight, topic, facts in suspicions(rows, sources)
        if weight is not Weight.HINT and topic not in _CURED_BY_MORE_STOPS
    }


def of_the_solutions(result: Result) -> dict[object, str]:
    """Swapped cables, reversed axes and the like, and the stops to take again."""
    alarms: dict[object, str] = {}
    for solution in result.solutions:
        for finding in solution.findings:
            if finding.topic in _OF_THE_SET_UP:
                alarms[finding.topic, finding.facts.get("mistakes")] = reason(finding)
        rows = result.rows_of(solution).nonzero()[0]
        for rejection in solution.rejected:
            place = result.scan.place(rows[rejection.rows[0]])
            alarms[place] = (
                f"Measure {place} again: its readings disagree with the rest ({rejection.cause})."
            )
    return alarms
