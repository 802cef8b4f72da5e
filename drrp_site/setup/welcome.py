"""The first administrator of an empty installation.

Whoever can read the server's output may create it: the link is signed with the secret key, and
stops working after a day or as soon as there is an administrator.
"""

import datetime as dt

from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import UserCreationForm
from django.contrib.auth.models import User
from django.core import signing
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache

LINK_LIFETIME = dt.timedelta(days=1)
_SALT = "drrp.first-administrator"


def needs_administrator() -> bool:
    return not User.objects.filter(is_superuser=True).exists()


def welcome_path() -> str | None:
    """The one-time link, while the installation has no administrator."""
    if not needs_administrator():
        return None
    return reverse("welcome", args=[signing.TimestampSigner(salt=_SALT).sign("key")])


class AdministratorForm(UserCreationForm[User]):
    class Meta:
        model = User
        fields = ["username", "email"]
        help_texts = {"username": "", "email": _("For notices, and to reset your password.")}


@login_not_required
@never_cache
def welcome(request: HttpRequest, key: str) -> HttpResponse:
    if not needs_administrator():
        return redirect("start")
    try:
        signing.TimestampSigner(salt=_SALT).unsign(key, max_age=LINK_LIFETIME)
    except signing.BadSignature:
        return render(request, "setup/welcome.html", status=403)
    form = AdministratorForm(request.POST or None, instance=User(is_superuser=True, is_staff=True))
    if form.is_valid():
        login(request, form.save(), "django.contrib.auth.backends.ModelBackend")
        return redirect("setup_system")
    return render(request, "setup/welcome.html", {"form": form})
