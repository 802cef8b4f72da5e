from typing import Any

from .environment import whole_number
from .security import DRRP_PROXIES

REST_FRAMEWORK: dict[str, Any] = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "planning.api.authentication.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_THROTTLE_CLASSES": ["planning.api.authentication.CallerThrottle"],
    "DEFAULT_THROTTLE_RATES": {"caller": f"{whole_number('DRRP_API_RATE', 600)}/minute"},
    "DEFAULT_PARSER_CLASSES": ["planning.api.formats.JSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "planning.api.formats.ByAddress",
    "DEFAULT_PAGINATION_CLASS": "planning.api.formats.Pages",
    "DEFAULT_SCHEMA_CLASS": "planning.api.schema.Schema",
    "EXCEPTION_HANDLER": "planning.api.errors.respond_to_error",
    "NUM_PROXIES": DRRP_PROXIES,
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
}

SPECTACULAR_SETTINGS = {
    "TITLE": "DRRP API",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",
    "DESCRIPTION": (
        "Plans, routes and drivers' reports. Send `Authorization: Bearer TOKEN`, or use this page"
        " as the user who is logged in. Times carry the offset of the system's zone."
    ),
    "SCHEMA_PATH_PREFIX": "/api/v1/",
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [],  # leaves each list of choices beside its field
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_PERMISSIONS": ["rest_framework.permissions.IsAuthenticated"],
    "SORT_OPERATIONS": False,
}

# Throttles count in each process's memory, which spares every poll a write to the database.
# Rows of itineraries have a cache of their own, or they would push the throttles' counts out.
CACHES = {
    name: {
        "BACKEND": "django.core.cache.backends.locmem.LocMemCache",
        "LOCATION": name,
        "OPTIONS": {"MAX_ENTRIES": most},
    }
    for name, most in {"default": 5000, "template_fragments": 15_000}.items()
}
