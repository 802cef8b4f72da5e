"""The base classes of the API's views, which check roles and validate input."""

from typing import Any, TypeVar

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone
from django.utils.decorators import method_decorator
from django.views.decorators.cache import cache_control
from django.views.decorators.http import conditional_page
from rest_framework import exceptions
from rest_framework.generics import GenericAPIView
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.serializers import Serializer

from planning.services.crews.truck_passes import is_pass_for
from stations.access import DISPATCHERS, VIEWERS, membership_of
from stations.models import Carrier, Grant, Role, System, Token

Row = TypeVar("Row")


def first_or_404(rows: QuerySet[Any, Row], message: str) -> Row:
    for row in rows[:1]:
        return row
    raise exceptions.NotFound(message)


@method_decorator([cache_control(private=True, no_cache=True), conditional_page], name="dispatch")
class ApiView(GenericAPIView[Any]):
    """Every answer to a GET carries an ETag, and is 304 for a caller who already has it."""

    @property
    def token(self) -> Token | None:
        return self.request.auth if isinstance(self.request.auth, Token) else None

    @property
    def user(self) -> User | None:
        return self.request.user if isinstance(self.request.user, User) else None

    def body(self, serializer: type[Serializer[Any]]) -> dict[str, Any]:
        return self._validated(serializer(data=self.request.data, context={"view": self}))

    def query(self, serializer: type[Serializer[Any]]) -> dict[str, Any]:
        return self._validated(serializer(data=self.request.query_params, context={"view": self}))

    def _validated(self, serializer: Serializer[Any]) -> dict[str, Any]:
        serializer.is_valid(raise_exception=True)
        return serializer.validated_data


class SystemView(ApiView):
    """Lets in only the named roles of the address's system, and works in that system's zone."""

    readers = VIEWERS
    writers = DISPATCHERS
    grant: Grant

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        with timezone.override(None):  # undoes what `initial` activates
            return super().dispatch(request, *args, **kwargs)

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.grant = self._grant_in(kwargs["slug"])
        self.require(self.roles_for(request.method or ""))
        timezone.activate(self.system.zone)

    @property
    def system(self) -> System:
        return self.grant.system

    @property
    def trigger(self) -> str:
        """How a run that this request starts names its token. It is empty for a person."""
        return f"API token {self.token}" if self.token else ""

    def roles_for(self, method: str) -> frozenset[Role]:
        return self.readers if method in SAFE_METHODS else self.writers

    def require(self, roles: frozenset[Role]) -> None:
        if self.grant.role not in roles:
            raise exceptions.PermissionDenied(
                f"A {self.grant.role} may not do this. It is for: {', '.join(sorted(roles))}."
            )

    def carrier(self) -> Carrier:
        """The truck that the address names. A driver needs a pass for any but their own."""
        wanted, own = self.kwargs["carrier_id"], self.grant.carrier
        if own is None or (own.pk != wanted and self._has_truck_pass(wanted)):
            carriers = self.system.carriers.filter(pk=wanted)
            return first_or_404(carriers, f"The system has no carrier with the id {wanted}.")
        if own.pk != wanted:
            raise exceptions.PermissionDenied(f"A driver reaches only carrier {own.pk}, {own}.")
        own.system = self.system
        return own

    def _has_truck_pass(self, carrier_id: int) -> bool:
        shown = self.request.headers.get("X-Truck-Pass", "")
        return self.request.method == "POST" and is_pass_for(carrier_id, shown)

    def _grant_in(self, slug: str) -> Grant:
        grant = membership_of(self.user, slug) if self.user else self.token
        if grant is None or grant.system.slug != slug:
            # Outsiders do not learn that the system exists.
            raise exceptions.NotFound(f"You have no access to a system named {slug!r}.")
        return grant
