"""The phase solver that suits a projector."""

from nfpr.retrieval.groups import Groups
from nfpr.retrieval.phases.direct import DirectProblem
from nfpr.retrieval.phases.joint import JointProblem
from nfpr.retrieval.phases.problem import PhaseProblem
from nfpr.retrieval.phases.projected import ProjectedProblem
from nfpr.retrieval.projectors.contract import Projector


def phase_problem(projector: Projector, groups: Groups) -> PhaseProblem:
    """The kind of problem for what the projector can do and the number of groups."""
    if not projector.is_factored:
        return JointProblem(projector, groups)
    direct = len(groups) <= max(projector.most_direct_groups, 20) and not groups.are_single
    return (DirectProblem if direct else ProjectedProblem)(projector, groups)
