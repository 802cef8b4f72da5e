from planning.models import Run
from stations.access import DISPATCHERS, MANAGERS
from stations.models import Membership

PLANNING_KINDS = (Run.Kind.PLAN, Run.Kind.REPLAN)


def may_dispatch(membership: Membership) -> bool:
    return membership.role in DISPATCHERS


def may_steer(membership: Membership, run: Run) -> bool:
    """Whether a member may cancel or repeat a run: those who may start its kind."""
    return membership.role in (DISPATCHERS if run.kind in PLANNING_KINDS else MANAGERS)
