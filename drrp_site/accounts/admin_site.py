"""An admin that people enter by their role in a system, through the site's own login page."""

from functools import partial, wraps
from typing import Any

from django.contrib import admin
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import BadRequest, PermissionDenied, ValidationError
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, URLResolver, reverse
from django.utils.decorators import method_decorator
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext_lazy as _

from stations.access import VIEWERS, memberships_of


class Site(admin.AdminSite):
    site_header = site_title = _("DRRP admin")
    index_title = _("Records")
    enable_nav_sidebar = False  # the lists need the width

    def get_urls(self) -> list[URLPattern | URLResolver]:
        admin.autodiscover()  # not at the start, since commands need none of these pages
        return super().get_urls()

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> Any:
        # Every page asks for it, but only the index pages show it.
        return SimpleLazyObject(partial(super().get_app_list, request, app_label))

    def has_permission(self, request: HttpRequest) -> bool:
        user: Any = request.user
        roles = (each.role for each in memberships_of(user))
        return user.is_active and (user.is_superuser or not VIEWERS.isdisjoint(roles))

    def admin_view(self, view: Any, cacheable: bool = False) -> Any:
        @wraps(view)
        def checked(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
            _require_real_ids(request)
            return view(request, *args, **kwargs)

        return super().admin_view(checked, cacheable)

    @method_decorator(login_not_required)
    def login(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if request.user.is_authenticated and not self.has_permission(request):
            raise PermissionDenied
        return redirect_to_login(request.GET.get("next") or reverse("admin:index"))


def _require_real_ids(request: HttpRequest) -> None:
    """Refuse an action on what is no id, which Django would look up and fail on."""
    view = request.resolver_match and request.resolver_match.func
    if model_admin := getattr(view, "model_admin", None):
        try:
            for text in request.POST.getlist(ACTION_CHECKBOX_NAME):
                model_admin.opts.pk.run_validators(model_admin.opts.pk.to_python(text))
        except ValidationError as error:
            raise BadRequest("An action was given something that is no id.") from error
