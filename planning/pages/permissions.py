from planning.models import Run
from planning.permissions import roles_to_run
from stations.access import DISPATCHERS
from stations.models import Membership


def may_dispatch(membership: Membership) -> bool:
    return membership.role in DISPATCHERS


def may_steer(membership: Membership, run: Run) -> bool:
    """Whether a member may cancel or repeat a run: those who may start its kind."""
    return membership.role in roles_to_run(run.kind)
