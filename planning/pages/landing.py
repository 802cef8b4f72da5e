"""Sends people who have logged in to the first page for their role."""

from typing import cast

from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from stations.access import EVERYONE, SystemRequest, for_roles, systems_of
from stations.models import Role, System


def start(request: HttpRequest) -> HttpResponse:
    user = cast(User, request.user)
    systems = list(systems_of(user))
    if len(systems) == 1:
        return redirect("home", systems[0].slug)
    if not systems and user.is_superuser:
        return redirect("setup_system")
    return render(request, "board/systems.html", {"systems": systems})


@for_roles(EVERYONE)
def home(request: SystemRequest, system: System) -> HttpResponse:
    role = request.membership.role
    if role == Role.DRIVER:
        return redirect("driver", system.slug)
    if role == Role.MANAGER and not system.plans.exists():
        return redirect("setup", system.slug)
    return redirect("board", system.slug)
