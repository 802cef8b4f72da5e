from django.contrib import admin

from stations.models import RoadShape, Router, RouterMatrix

from .base import ReadOnlyInline, RecordAdmin, ScopedAdmin
from .scope import SUPERUSERS


class RouterMatrixInline(ReadOnlyInline):
    model = RouterMatrix
    readers = SUPERUSERS
    fields = ["filled_at", "updated_at"]


@admin.register(Router)
class RouterAdmin(ScopedAdmin):
    # Only for superusers: the server fetches the address, which may hold the operator's key.

    readers = adders = changers = deleters = SUPERUSERS
    inlines = [RouterMatrixInline]
    list_display = ["system", "url", "error"]
    readonly_fields = ["error", "failed_at"]
    search_fields = ["url", "system__name"]


@admin.register(RoadShape)
class RoadShapeAdmin(RecordAdmin):
    fields = ["leg", "fetched_at"]
    list_display = ["leg", "fetched_at"]
    search_fields = ["leg"]
