"""Adds to the OpenAPI schema what every operation shares."""

from typing import Any

from django.utils.text import camel_case_to_spaces
from drf_spectacular.authentication import TokenScheme
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter

from stations.models import Role

from .errors import ErrorSerializer


class BearerScheme(TokenScheme):
    target_class = "planning.api.authentication.BearerAuthentication"
    name = "token"
    priority = 1


class Schema(AutoSchema):
    def get_tags(self) -> list[str]:
        return [self.view.__module__.rpartition(".")[2]]

    def get_operation_id(self) -> str:
        name = camel_case_to_spaces(type(self.view).__name__).replace(" ", "_")
        return f"get_{name}" if self.method == "GET" else name

    def get_description(self) -> str:  # type: ignore[override]
        if not hasattr(self.view, "roles_for"):
            return super().get_description()
        allowed = self.view.roles_for(self.method)
        roles = ", ".join(role.value for role in Role if role in allowed)
        return f"{super().get_description()}\n\nRoles: {roles}."

    def get_override_parameters(self) -> list[Any]:
        if self.method != "GET":
            return []
        return [
            OpenApiParameter(
                "If-None-Match", str, "header", description="The `ETag` of the last answer."
            ),
            OpenApiParameter("ETag", str, "header", response=[200, 304]),
        ]

    def get_operation(self, *args: Any, **kwargs: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*args, **kwargs)
        if operation is None:
            return None
        if self.method == "GET":
            operation["responses"]["304"] = {"description": "Nothing has changed."}
        error = self.resolve_serializer(ErrorSerializer, "response").ref
        operation["responses"]["default"] = {
            "description": "An error.",
            "content": {"application/json": {"schema": error}},
        }
        return operation
