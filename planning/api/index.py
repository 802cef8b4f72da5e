"""The API's first page, its documentation, and the answer to an unknown address."""

from typing import Any, NoReturn

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from stations.access import MANAGERS, VIEWERS, memberships_of
from stations.models import Grant, Role

from .base import ApiView

LINKED = (
    "stations",
    "carriers",
    "plans",
    "runs",
    "results",
    "breaches",
    "studies",
    "weekly-reports",
    "bike-worth",
)


class AccessSerializer(serializers.Serializer[Grant]):
    system = serializers.SlugField(source="system.slug")
    role = serializers.ChoiceField(Role.choices)
    carrier = serializers.CharField(allow_null=True, help_text="A driver's truck.")
    carrier_id = serializers.IntegerField(allow_null=True)
    url = serializers.SerializerMethodField(help_text="A driver's route; else the system.")
    links = serializers.SerializerMethodField(help_text="What else may be read, by name.")

    def get_links(self, grant: Grant) -> dict[str, str]:
        names: tuple[str, ...] = LINKED if grant.role in VIEWERS else ()
        names += ("imports",) if grant.role in MANAGERS else ()
        return {name: reverse(f"api:{name}", [grant.system.slug], **self.context) for name in names}

    def get_url(self, grant: Grant) -> str:
        if grant.carrier_id:
            return reverse("api:route", [grant.system.slug, grant.carrier_id], **self.context)
        return reverse("api:system", [grant.system.slug], **self.context)


class IndexSerializer(serializers.Serializer[Any]):
    access = AccessSerializer(many=True)
    schema = serializers.URLField()
    docs = serializers.URLField()


class Index(ApiView):
    @extend_schema(responses=IndexSerializer)
    def get(self, request: Request) -> Response:
        """What the caller may reach. A driver's app finds its route here."""
        index = {
            "access": memberships_of(self.user) if self.user else [self.token],
            "schema": reverse("api:schema", request=request),
            "docs": reverse("api:docs", request=request),
        }
        return Response(IndexSerializer(index, context={"request": request}).data)


@extend_schema(exclude=True)
class Unknown(ApiView):
    """Answers a mistyped address in the API's own error shape."""

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> NoReturn:
        super().initial(request, *args, **kwargs)
        advice = f"{reverse('api:docs')} lists them."
        if not request.path.endswith("/"):
            advice = "Addresses other than files end with a slash."
        raise exceptions.NotFound(f"There is no such address. {advice}")


@require_safe
def docs(request: HttpRequest) -> HttpResponse:
    return render(request, "api/docs.html")
