"""The API answers every failure with {"error": {"code", "message", "fields"}}."""

import logging
from collections.abc import Iterator
from typing import Any

from django.core import exceptions as django
from django.db import InterfaceError, OperationalError
from django.http import Http404
from rest_framework import exceptions, serializers, status
from rest_framework.response import Response
from rest_framework.settings import api_settings

from planning.engine.support.errors import PlanningError
from stations.disk import is_disk_full

logger = logging.getLogger(__name__)


class ErrorDetailSerializer(serializers.Serializer[Any]):
    def get_fields(self) -> dict[str, Any]:
        # Declared here because `fields` is a name that serializers use themselves.
        return {
            "code": serializers.CharField(help_text="For programs, such as `not_found`."),
            "message": serializers.CharField(help_text="For people: the cause and the remedy."),
            "fields": serializers.DictField(
                child=serializers.ListField(child=serializers.CharField()),
                help_text="What is wrong with each field of the request, if any.",
            ),
        }


class ErrorSerializer(serializers.Serializer[Any]):
    error = ErrorDetailSerializer()


class Refused(exceptions.APIException):
    status_code = status.HTTP_409_CONFLICT
    default_code = "refused"


class Unavailable(exceptions.APIException):
    status_code = status.HTTP_503_SERVICE_UNAVAILABLE
    default_code = "unavailable"
    default_detail = "The database is not answering. Send the request again shortly."
    wait = 5  # becomes Retry-After


def respond_to_error(error: Exception, context: dict[str, Any]) -> Response:
    # rest_framework.views loads the settings' classes, and through them this module.
    from rest_framework.views import exception_handler

    known = _as_api_error(error)
    response = exception_handler(known, context)
    assert response is not None
    if isinstance(known, exceptions.ValidationError):
        fields = dict(_by_field(known.detail))
        code, message = "invalid", " ".join(_sentences(fields))
    else:
        fields = {}
        code, message = str(known.get_codes()), str(known.detail)
    response.data = {"error": {"code": code, "message": message, "fields": fields}}
    return response


def _as_api_error(error: Exception) -> exceptions.APIException:
    match error:
        case exceptions.APIException():
            return error
        case Http404():
            return exceptions.NotFound(*error.args)
        case django.PermissionDenied():
            return exceptions.PermissionDenied()
        case django.ValidationError():
            faults = serializers.as_serializer_error(error)
            if django.NON_FIELD_ERRORS in faults:
                faults[api_settings.NON_FIELD_ERRORS_KEY] = faults.pop(django.NON_FIELD_ERRORS)
            return exceptions.ValidationError(faults)
        case django.SuspiciousOperation() | RecursionError():
            return exceptions.ParseError("The request is too large or too deeply nested.")
        case PlanningError():
            return Refused(str(error))
    logger.error("An API request failed", exc_info=error)
    if is_disk_full(error):
        return Unavailable("The server's disk is full. Keep the request, and send it again later.")
    if isinstance(error, OperationalError | InterfaceError):
        return Unavailable()
    return exceptions.APIException("Something went wrong. The server's log has the details.")


def _by_field(detail: Any, field: str = "") -> Iterator[tuple[str, list[str]]]:
    """Each field's messages. A nested field gets a dotted name, such as `methods.0`."""
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _by_field(inner, f"{field}.{name}" if field else name)
    else:
        yield field or api_settings.NON_FIELD_ERRORS_KEY, [str(message) for message in detail]


def _sentences(fields: dict[str, list[str]]) -> Iterator[str]:
    for field, messages in fields.items():
        prefix = "" if field == api_settings.NON_FIELD_ERRORS_KEY else f"{field}: "
        yield prefix + " ".join(messages)
