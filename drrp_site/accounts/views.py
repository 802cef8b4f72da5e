from typing import Any
from urllib.parse import urlsplit

from axes.utils import reset as lift_lockout
from django.conf import settings
from django.contrib.auth import views
from django.http import HttpResponse, HttpResponseRedirect
from django.utils.translation import gettext as _

from drrp_site.setup.welcome import needs_administrator

from .links import AnyLinkTokens
from .passwords import LoginForm
from .throttles import ResetThrottle


class Login(views.LoginView):
    authentication_form = LoginForm

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(
            needs_administrator=needs_administrator,
            provider=settings.DRRP_OIDC_ISSUER and settings.DRRP_OIDC_NAME,
            takes_passwords=settings.DRRP_PASSWORD_LOGIN != "nobody",
            **context,
        )


class PasswordReset(views.PasswordResetView):
    def form_valid(self, form: Any) -> HttpResponse:
        if not ResetThrottle().allow_request(self.request, self):  # type: ignore[arg-type]
            form.add_error(None, _("That address has been asked for too often. Wait an hour."))
            return self.render_to_response(self.get_context_data(form=form), status=429)
        # The link names the site's own address, whatever host the request came in by.
        site = urlsplit(settings.DRRP_URL)
        form.save(
            domain_override=site.netloc or None,
            use_https=site.scheme == "https",
            request=self.request,
            token_generator=AnyLinkTokens(),
        )
        return HttpResponseRedirect(self.get_success_url())


class PasswordResetConfirm(views.PasswordResetConfirmView):
    token_generator = AnyLinkTokens()

    def form_valid(self, form: Any) -> HttpResponse:
        lift_lockout(username=form.user.get_username())
        return super().form_valid(form)
