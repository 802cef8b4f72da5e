"""Fits the admin pages of Django and its add-ons to a site where roles decide."""

import django_q.admin  # noqa: F401 (registers what is taken out below)
from django.apps import apps
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, User
from django.utils.translation import gettext_lazy as _

from stations.admin.base import ScopedInline
from stations.models import Identity, Membership

# Roles replace groups, and runs replace the queue's own records.
admin.site.unregister([User, Group])
admin.site.unregister(
    filter(admin.site.is_registered, apps.get_app_config("django_q").get_models())
)


class MembershipInline(ScopedInline):
    model = Membership
    autocomplete_fields = ["carrier"]


class IdentityInline(admin.TabularInline[Identity, User]):
    """Delete one to let the person sign in with another account of the provider's."""

    model = Identity
    readonly_fields = ["issuer", "subject"]
    max_num = 0


@admin.register(User)
class UserAdmin(auth_admin.UserAdmin[User]):
    """Only superusers reach it, since nobody is given Django's permissions."""

    inlines = [MembershipInline, IdentityInline]
    fieldsets = [
        (None, {"fields": ["username", "password", "email", "first_name", "last_name"]}),
        (_("Access"), {"fields": ["is_active", "is_superuser", "last_login", "date_joined"]}),
    ]
    list_display = ["username", "email", "is_active", "is_superuser", "last_login"]
    list_filter = ["is_active", "is_superuser", "memberships__system", "memberships__role"]
    readonly_fields = ["last_login", "date_joined"]
