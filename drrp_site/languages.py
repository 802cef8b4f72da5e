"""Which pages speak the reader's language.

The others stay in English whatever the browser asks, since they would be half translated. So does
the API, whose messages programs may compare.
"""

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.middleware.locale import LocaleMiddleware
from django.utils import translation

TRANSLATED_PAGES = frozenset({"driver", "driver_worker", "printout"})
TRANSLATED_PREFIX = "accounts/"


class LanguageMiddleware(LocaleMiddleware):
    def process_request(self, request: HttpRequest) -> None:
        translation.activate(settings.LANGUAGE_CODE)

    def process_view(self, request: HttpRequest, *view_and_arguments: object) -> None:
        page = request.resolver_match
        if page and (
            page.view_name in TRANSLATED_PAGES or page.route.startswith(TRANSLATED_PREFIX)
        ):
            super().process_request(request)

    def process_response(
        self, request: HttpRequest, response: HttpResponseBase
    ) -> HttpResponseBase:
        response = super().process_response(request, response)
        translation.deactivate()
        return response
