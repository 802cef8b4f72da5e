"""What programs and bookmarks rely on, as data, and the changes that would break them.

A surface maps each item's name to its facts. An item inside another, such as a command's option, is
named `outer > inner`.
"""

import argparse
import hashlib
import inspect
import pkgutil
import re
from pathlib import Path

from django.apps import apps
from django.core.management import BaseCommand, get_commands, load_command_class
from django.urls import URLResolver, get_resolver
from drf_spectacular.generators import SchemaGenerator

from .names import PYTHON_NAMES

APPS = ("drrp_site", "ingest", "planning", "stations")


def breaking_changes(released, current):
    for name, was in released.items():
        if name not in current:
            if (
                not _outer(name) or _outer(name) in current
            ):  # say it once, not for all that lay inside
                yield f"{name} was removed"
            continue
        for fact, value in was.items():
            if not _still_holds(fact, value, current[name].get(fact)):
                yield f"{name} changed its {fact} from {value!r} to {current[name].get(fact)!r}"
    for name, facts in current.items():
        was_required = released.get(name, {}).get("required")
        if facts.get("required") and not was_required and _outer(name) in released:
            yield f"{name} became required"


def _outer(name):
    return name.rpartition(" > ")[0]


def _still_holds(fact, was, now):
    if fact == "choices":
        return now is None or set(was) <= set(now)
    return fact == "required" or was == now


def _facts(**facts):
    return {fact: value for fact, value in facts.items() if value not in (None, False, [])}


def openapi_schema():
    return SchemaGenerator().get_schema(public=True)


def api(schema):
    """Routes, their parameters, and every key of their requests and answers."""
    items = {}

    def add(name, shape, **facts):
        shapes = list(_alternatives(shape, schema["components"]["schemas"]))
        items[name] = _facts(
            type=sorted({kind for each in shapes for kind in _types(each)}),
            choices=[value for each in shapes for value in each.get("enum", ())],
            **facts,
        )
        # A request's key must not become needed, and an answer's must not become optional.
        promise = "presence" if " > answer " in name else "required"
        for each in shapes:
            for key, inner in each.get("properties", {}).items():
                add(f"{name} > {key}", inner, **{promise: key in each.get("required", ())})
            if "items" in each:
                add(f"{name} > []", each["items"])

    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            items[route] = {"id": operation["operationId"]}
            for each in operation.get("parameters", ()):
                name = f"{route} > {each['in']} {each['name']}"
                add(name, each["schema"], required=each.get("required"))
            body = operation.get("requestBody", {})
            for media_type, content in body.get("content", {}).items():
                add(f"{route} > {media_type}", content["schema"], required=body.get("required"))
            for status, answer in operation["responses"].items():
                items[f"{route} > answer {status}"] = {}
                for media_type, content in answer.get("content", {}).items():
                    add(f"{route} > answer {status} > {media_type}", content["schema"])
    return items


def _alternatives(shape, components):
    if "$ref" in shape:
        shape = components[shape["$ref"].rpartition("/")[2]]
    yield shape
    for word in ("allOf", "anyOf", "oneOf"):
        for inner in shape.get(word, ()):
            yield from _alternatives(inner, components)


def _types(shape):
    """A schema's types, and a text's format. A number's format depends on the database."""
    kinds = shape.get("type", [])
    kinds = [kinds] if isinstance(kinds, str) else kinds
    return [shape.get("format", kind) if kind == "string" else kind for kind in kinds]


def commands():
    items, djangos_own = {}, {each.dest for each in BaseCommand().create_parser("", "")._actions}
    for name, app in sorted(get_commands().items()):
        if app in APPS:
            items[name] = {}
            actions = load_command_class(app, name).create_parser("drrp", name)._actions
            positionals = [action for action in actions if not action.option_strings]
            for action in (action for action in actions if action.dest not in djangos_own):
                for option in action.option_strings or [f"argument {positionals.index(action)}"]:
                    items[f"{name} > {option}"] = _option(action)
    return items


def _option(action):
    is_plain = isinstance(action.default, int | float | str) and action.default != argparse.SUPPRESS
    return _facts(
        # A function of our own may be renamed, or take the place of `int` to add a range.
        type=_parsed_type(action) if action.nargs != 0 else None,
        values=str(1 if action.nargs is None else action.nargs),
        default=str(action.default) if is_plain and action.nargs != 0 else None,
        choices=[str(choice) for choice in action.choices or ()],
        required=action.required,
    )


def _parsed_type(action):
    for sample in ("1", "2025-06-11", "a=b"):
        try:
            return type((action.type or str)(sample)).__name__
        except (ValueError, argparse.ArgumentTypeError):
            continue
    return None


def pages(resolver=None, prefix=""):
    """Every address outside the API. What its variable parts are called does not matter."""
    items = {}
    for entry in (resolver or get_resolver()).url_patterns:
        address = prefix + re.sub(r"<(?:(\w+):)?\w+>", r"<\1>", str(entry.pattern))
        if isinstance(entry, URLResolver):
            items |= pages(entry, address)
        elif not address.startswith("api/v1/systems/"):
            items[f"/{address}"] = {}
    return items


def python_names():
    items = {}
    for name in PYTHON_NAMES:
        try:
            value = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue
        items[name] = {}
        if callable(value):
            for place, each in enumerate(inspect.signature(value).parameters.values(), start=1):
                is_named = each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
                items[f"{name} > {each.name}"] = _facts(
                    position=place if each.kind is each.POSITIONAL_OR_KEYWORD else None,
                    required=is_named and each.default is each.empty,
                )
    return items


def models():
    items = {}
    for model in apps.get_models():
        if (app := model._meta.app_label) in APPS:
            name = f"{app}.models.{model.__name__}"
            if getattr(pkgutil.resolve_name(f"{app}.models"), model.__name__, None) is model:
                items[name] = {}
                items |= {f"{name} > {field.name}": _field(field) for field in model._meta.fields}
    return items


def _field(field):
    fills_itself = field.has_default() or field.has_db_default() or field.blank or field.null
    return _facts(
        type=field.get_internal_type(),
        choices=[value for value, _label in field.flatchoices],
        required=not (fills_itself or field.empty_strings_allowed),
    )


def migrations():
    return {
        f"{app}/migrations/{file.name}": {"checksum": hashlib.sha256(file.read_bytes()).hexdigest()}
        for app in APPS
        for file in sorted(Path(apps.get_app_config(app).path).glob("migrations/0*.py"))
    }


# The API's schema is kept whole, in a file of its own.
SURFACES = {
    surface.__name__: surface for surface in (commands, pages, python_names, models, migrations)
}
