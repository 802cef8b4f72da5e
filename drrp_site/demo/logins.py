"""A login for each role, with a new password every time."""

import secrets

from django.contrib.auth.models import User
from django.db import transaction

from planning.engine.support.errors import PlanningError
from stations.models import Membership, Role, System

from .city import StoredCity

ROLES = (Role.DISPATCHER, Role.DRIVER, Role.MANAGER, Role.VIEWER)


@transaction.atomic
def create_logins(stored: StoredCity) -> dict[str, str]:
    """Create the logins, with an administrator only if no real data is at risk. Gives passwords."""
    system = stored.system
    passwords: dict[str, str] = {}
    for role in ROLES:
        user = _login(system, role, passwords)
        carrier = stored.carriers[0] if role == Role.DRIVER else None
        Membership.objects.create(system=system, user=user, role=role, carrier=carrier)
    administrators = User.objects.filter(is_superuser=True).exclude(username=f"{system.slug}-admin")
    if System.objects.count() == 1 and not administrators.exists():
        _login(system, "admin", passwords, is_superuser=True)
    return passwords


def _login(
    system: System, role: str, passwords: dict[str, str], *, is_superuser: bool = False
) -> User:
    name = f"{system.slug}-{role}"
    if other := Membership.objects.filter(user__username=name).first():
        raise PlanningError(
            f"The user {name} works in {other.system}, so the demo will not change its password. "
            "Rename that user, or run the demo with DRRP_HOME set to a new folder."
        )
    rights = {"is_active": True, "is_staff": is_superuser, "is_superuser": is_superuser}
    user, _ = User.objects.update_or_create(username=name, defaults=rights)
    passwords[name] = secrets.token_hex(8)
    user.set_password(passwords[name])
    user.save()
    return user
