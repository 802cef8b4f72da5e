"""What actions share: who may take them, and a page that asks before acting."""

from typing import Any, cast

from django import forms
from django.contrib.admin import ModelAdmin
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest, QueryDict
from django.template.response import TemplateResponse

from stations.access import DISPATCHERS

from .scope import has_role


class ForDispatchers:
    """Lets actions ask for `permissions=["dispatch"]`."""

    def has_dispatch_permission(self, request: HttpRequest) -> bool:
        return has_role(request, DISPATCHERS)


def acting_user(request: HttpRequest) -> User:
    return cast(User, request.user)  # the admin lets nobody in without a login


def answers(request: HttpRequest) -> QueryDict | None:
    """What was sent from the question's page, or None when coming from the list."""
    return request.POST if "answered" in request.POST else None


def ask(
    model_admin: ModelAdmin[Any],
    request: HttpRequest,
    rows: QuerySet[Any],
    form: forms.Form,
    title: object,
) -> TemplateResponse:
    context = model_admin.admin_site.each_context(request) | {
        "title": title,
        "opts": model_admin.opts,
        "rows": rows,
        "form": form,
        "action": request.POST["action"],
    }
    return TemplateResponse(request, "admin/question.html", context)
