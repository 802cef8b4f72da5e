from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest
from django.urls import reverse

from stations.models import System

from .base import ScopedAdmin
from .scope import SUPERUSERS


@admin.register(System)
class SystemAdmin(ScopedAdmin):
    adders = deleters = SUPERUSERS
    list_display = ["name", "slug", "timezone", "opens", "closes"]
    search_fields = ["name", "slug"]

    def view_on_site(self, system: System) -> str:
        return reverse("board", args=[system.slug])

    def get_readonly_fields(self, request: HttpRequest, obj: Model | None = None) -> list[str]:
        # Drivers' apps and bookmarks hold the short name.
        return ["slug"] if obj and not request.user.is_superuser else []
