from planning.models import Run
from stations.access import DISPATCHERS, MANAGERS
from stations.models import Membership, Role


def roles_to_run(kind: str) -> frozenset[Role]:
    """Who may start, cancel and retry a kind of run: imports and studies are the manager's."""
    return DISPATCHERS if kind in (Run.Kind.PLAN, Run.Kind.REPLAN) else MANAGERS


def may_dispatch(membership: Membership) -> bool:
    return membership.role in DISPATCHERS


def may_steer(membership: Membership, run: Run) -> bool:
    """Whether a member may cancel or repeat a run, as those may who can start its kind."""
    return membership.role in roles_to_run(run.kind)
