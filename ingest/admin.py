from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from stations.access import MANAGERS
from stations.admin.actions import answers, ask
from stations.admin.base import ReadOnlyInline, RecordAdmin, ScopedAdmin
from stations.admin.scope import NOBODY, SUPERUSERS

from .errors import ImportRefused
from .models import ColumnMapping, Feed, FileSource, Import, ImportedFile, Pull


class ImportedFileInline(ReadOnlyInline):
    model = ImportedFile
    readers = MANAGERS
    fields = ["name", "kind", "columns", "counts", "warnings", "skipped"]


@admin.register(Import)
class ImportAdmin(RecordAdmin):
    readers = MANAGERS
    actions = ["undo"]
    inlines = [ImportedFileInline]
    list_display = ["label", "system", "state", "user", "started_at", "finished_at"]
    list_filter = ["state", "started_at"]
    list_select_related = ["system", "user"]
    search_fields = ["label", "files__name", "files__checksum__exact"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Import]:
        return super().get_queryset(request).defer("journal", "shared_rows")

    @admin.action(description=_("Undo selected imports"), permissions=["view"])
    def undo(self, request: HttpRequest, imports: QuerySet[Import]) -> HttpResponse | None:
        from .undoing import undo_import  # loads pandas

        if answers(request) is None:
            return ask(self, request, imports, forms.Form(), _("Remove what these imports added"))

        def undo_one(record: Import) -> str:
            return " ".join([str(_("Undone.")), *undo_import(record)])

        self.act_on_each(request, imports.order_by("-pk"), MANAGERS, undo_one, ImportRefused)
        return None


@admin.register(ColumnMapping)
class ColumnMappingAdmin(ScopedAdmin):
    """Lists the columns that imports named by hand. Deleting a row forgets those names."""

    readers = MANAGERS
    adders = changers = NOBODY
    list_display = ["__str__", "system", "header"]
    search_fields = ["header", "columns"]


@admin.register(Feed)
class FeedAdmin(ScopedAdmin):
    """The admin of GBFS feeds, for superusers alone.

    The server fetches whatever address is entered, and an address may contain an API key.
    """

    readers = adders = changers = deleters = SUPERUSERS
    list_display = ["system", "url", "enabled", "status_at", "error"]
    list_filter = ["enabled"]
    readonly_fields = ["polled_at", "status_at", "error", "warnings"]
    search_fields = ["url", "system__name"]

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if "url" in form.changed_data:
            obj.cache = {}  # it lists the files of the old address
        super().save_model(request, obj, form, change)


@admin.register(FileSource)
class FileSourceAdmin(ScopedAdmin):
    """Shows sources without their addresses and secrets, which are set on the site."""

    readers = deleters = SUPERUSERS
    adders = changers = NOBODY
    fields = ["name", "system", "place", "enabled", "checked_at", "error"]
    list_display = ["name", "system", "place", "enabled", "checked_at", "error"]
    search_fields = ["name", "system__name"]


@admin.register(Pull)
class PullAdmin(RecordAdmin):
    """Shows the files of sources. A row that was deleted would be fetched again."""

    readers = SUPERUSERS
    fields = ["name", "source", "state", "remark", "tried_at", "due_at"]
    list_display = ["name", "source", "state", "remark", "tried_at", "due_at"]
    list_filter = ["state"]
    list_select_related = ["source"]
    search_fields = ["name", "source__name"]
