from planning.models import Run
from stations.access import DISPATCHERS, MANAGERS
from stations.models import Role


def roles_to_run(kind: str) -> frozenset[Role]:
    """Who may start, cancel and retry a kind of run: imports and studies are the manager's."""
    return DISPATCHERS if kind in (Run.Kind.PLAN, Run.Kind.REPLAN) else MANAGERS
