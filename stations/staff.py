"""Who has a login in a system, and in what role."""

from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from .models import Carrier, Membership, System, Token
from .models.access import require_other_managers
from .tokens import revoke_token


@transaction.atomic
def add_member(
    system: System, *, username: str, email: str, role: str, carrier: Carrier | None
) -> tuple[Membership, bool]:
    """Give a user a role, creating the login if needed. Also says whether it was created."""
    defaults = {"email": email, "password": make_password(None)}
    user, is_new = User.objects.get_or_create(username=username, defaults=defaults)
    return Membership.objects.create(system=system, user=user, role=role, carrier=carrier), is_new


@transaction.atomic
def change_role(member: Membership, *, role: str, carrier: Carrier | None) -> None:
    """Change a role. Raises ValidationError if the system would lose its last manager."""
    member.role, member.carrier = role, carrier
    member.clean()
    member.save(update_fields=["role", "carrier"])


def tokens_made_by(member: Membership) -> QuerySet[Token]:
    """The tokens in force that a member made, and whose secrets they may have kept."""
    return Token.objects.filter(system=member.system_id, created_by=member.user, revoked_at=None)


@transaction.atomic
def remove_member(member: Membership, *, revoke_tokens: bool) -> None:
    """End a membership. Raises ValidationError if the system would lose its last manager."""
    require_other_managers(Membership.objects.filter(pk=member.pk))
    for token in tokens_made_by(member) if revoke_tokens else ():
        revoke_token(token)
    member.delete()
