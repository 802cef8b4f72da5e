"""Which system a row belongs to, and which rows a user's roles reach."""

from functools import cache
from typing import Any, Final, TypeVar

from django.db.models import ForeignKey, Model, QuerySet
from django.http import HttpRequest

from stations.access import memberships_of
from stations.models import Role, System

Row = TypeVar("Row", bound=Model)

SUPERUSERS: frozenset[Role] = frozenset()  # who need no role
NOBODY: Final = None


@cache
def owner_field(model: type[Model]) -> "ForeignKey[Any, Any] | None":
    """The key that leads from a model towards its system, if it has one."""
    keys = [field for field in model._meta.fields if isinstance(field, ForeignKey)]
    direct = [key for key in keys if key.related_model is System]
    indirect = (key for key in keys if not key.null and owner_field(key.related_model))
    return direct[0] if direct else next(indirect, None)


def belongs_to_a_system(model: type[Model]) -> bool:
    return model is System or owner_field(model) is not None


def system_id_of(row: Model) -> int | None:
    key = owner_field(type(row))
    if key is None:
        return row.pk if isinstance(row, System) else None
    if key.related_model is System:
        return getattr(row, key.attname)
    owner = getattr(row, key.name, None)
    return system_id_of(owner) if owner else None


def within(rows: QuerySet[Row], system_ids: list[int]) -> QuerySet[Row]:
    """The rows of these systems. It uses subqueries, since joins would not follow the index."""
    key = owner_field(rows.model)
    if key is None:
        return rows.filter(pk__in=system_ids)
    if key.related_model is System:
        return rows.filter(**{f"{key.name}__in": system_ids})
    owners = within(key.related_model._default_manager.all(), system_ids)
    return rows.filter(**{f"{key.name}__in": owners})


def systems_for(request: HttpRequest, roles: frozenset[Role]) -> dict[int, System]:
    """The systems in which the user has one of these roles, by id. It is cached on the request."""
    known = vars(request).setdefault("_systems_by_roles", {})
    if roles not in known:
        user: Any = request.user
        held = (each for each in memberships_of(user) if user.is_superuser or each.role in roles)
        known[roles] = {each.system_id: each.system for each in held}
    return known[roles]


def reachable(rows: QuerySet[Row], request: HttpRequest, roles: frozenset[Role]) -> QuerySet[Row]:
    return within(rows, list(systems_for(request, roles)))


def has_role(request: HttpRequest, roles: frozenset[Role] | None, row: Model | None = None) -> bool:
    """Whether the user has one of the roles in the row's system, or without a row, in any."""
    if roles is None:
        return False
    if request.user.is_superuser:
        return True
    systems = systems_for(request, roles)
    system_id = None if row is None else system_id_of(row)
    return bool(systems) if system_id is None else system_id in systems
