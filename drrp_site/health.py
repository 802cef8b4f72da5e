"""The page `/healthz`. It needs no login, so it names no system and no machine."""

from dataclasses import asdict
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.db import Error as DatabaseFault
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from planning.jobs.health import check_health
from stations.disk import is_disk_full


@login_not_required
@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """Report the installation's health. `?only=database` asks only whether this server can work."""
    facts: dict[str, Any]
    try:
        health = check_health()
    except DatabaseFault as error:
        cause = ": its disk is full" if is_disk_full(error) else ""
        facts, problems = {"database": False}, [f"The database cannot be used{cause}."]
    else:
        facts = {"database": health.can_store_reports} | asdict(health)
        is_enough = request.GET.get("only") == "database" and health.can_store_reports
        problems = [] if is_enough else health.problems
    return JsonResponse(
        {"status": "failing" if problems else "ok", "problems": problems} | facts,
        status=503 if problems else 200,
    )
