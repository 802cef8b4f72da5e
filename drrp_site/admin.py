"""Fits the admin pages of Django and its add-ons to a site where roles decide."""

from typing import Any

import django_q.admin  # noqa: F401 (registers what is taken out below)
from django.apps import apps
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.forms import UserChangeForm
from django.contrib.auth.models import Group, User
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from stations.admin.access import KeepsManagers
from stations.admin.base import ScopedInline
from stations.models import Identity, Membership
from stations.models.access import require_other_managers
from stations.stale_forms import RefusesStale, RowsRefuseStale, editing

# Roles replace groups, and runs replace the queue's own records.
admin.site.unregister([User, Group])
admin.site.unregister(
    filter(admin.site.is_registered, apps.get_app_config("django_q").get_models())
)


class UserForm(RefusesStale, UserChangeForm[User]):
    def clean_is_active(self) -> bool:
        if not self.cleaned_data["is_active"]:
            require_other_managers(self.instance.memberships.all())
        return self.cleaned_data["is_active"]


class MembershipRows(RowsRefuseStale):
    def clean(self) -> None:
        super().clean()
        deleted = [row.instance.pk for row in self.initial_forms if row["DELETE"].data]
        require_other_managers(Membership.objects.filter(pk__in=deleted))


class MembershipInline(ScopedInline):
    model = Membership
    formset = MembershipRows
    autocomplete_fields = ["carrier"]


class IdentityInline(admin.TabularInline[Identity, User]):
    """A user's accounts at a provider. Deleting one lets the person sign in with another."""

    model = Identity
    readonly_fields = ["issuer", "subject"]
    max_num = 0


@admin.register(User)
class UserAdmin(KeepsManagers, auth_admin.UserAdmin[User]):
    """The admin's pages of users. Only superusers reach them: nobody has Django's permissions."""

    form = UserForm
    path_from_membership = "user"
    inlines = [MembershipInline, IdentityInline]
    fieldsets = [
        (None, {"fields": ["username", "password", "email", "first_name", "last_name"]}),
        (_("Access"), {"fields": ["is_active", "is_superuser", "last_login", "date_joined"]}),
    ]
    list_display = ["username", "email", "is_active", "is_superuser", "last_login"]
    list_filter = ["is_active", "is_superuser", "memberships__system", "memberships__role"]
    readonly_fields = ["last_login", "date_joined"]

    def changeform_view(
        self, request: HttpRequest, object_id: str | None = None, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        with editing(request, self.get_object(request, object_id) if object_id else None):
            return super().changeform_view(request, object_id, *args, **kwargs)
