"""A client that holds every answer against the OpenAPI schema."""

import re
from functools import cache

import jsonschema
from django.urls import resolve
from drf_spectacular.generators import SchemaGenerator
from rest_framework.test import APIClient

from stations.tokens import create_token


@cache
def strict_schema():
    """The schema, made to refuse keys that it does not describe."""
    schema = SchemaGenerator().get_schema(public=True)
    for component in schema["components"]["schemas"].values():
        component["additionalProperties"] = False
    return schema


def operation_for(method, path):
    template = "/" + re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", resolve(path).route)
    return strict_schema()["paths"].get(template, {}).get(method.lower())


def check_against_schema(response):
    request = response.wsgi_request
    operation = operation_for(request.method, request.path)
    if response.status_code >= 400:
        body = {"$ref": "#/components/schemas/Error"}
    elif operation is None:
        return  # the schema itself and its page
    else:
        described = operation["responses"][str(response.status_code)]
        if response.status_code == 304:
            return
        body = described["content"][response["Content-Type"]]["schema"]
        if response["Content-Type"] != "application/json":
            return
    whole = body | {"components": strict_schema()["components"]}
    jsonschema.Draft202012Validator(whole).validate(response.json())


class CheckedClient(APIClient):
    def request(self, **request):
        response = super().request(**request)
        check_against_schema(response)
        return response


def client_with_token(system, role, carrier=None):
    client = CheckedClient()
    client.token, secret = create_token(system, role=role, carrier=carrier, name=f"{role}'s app")
    client.credentials(HTTP_AUTHORIZATION=f"Bearer {secret}")
    return client
