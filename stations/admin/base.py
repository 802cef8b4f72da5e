"""What every admin class shares: it shows and changes only what the user's roles reach."""

from collections.abc import Callable, Iterable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.options import BaseModelAdmin
from django.contrib.admin.views.main import ERROR_FLAG
from django.contrib.admin.widgets import AutocompleteSelect
from django.db import DataError, IntegrityError, transaction
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.template.response import TemplateResponse
from django.utils.translation import gettext_lazy as _

from stations import units
from stations.access import MANAGERS, VIEWERS
from stations.models import Role, System
from stations.revisions import Part, revise
from stations.stale_forms import RefusesStale, RowsRefuseStale, editing

from . import scope
from .deletion import DeletionSummary, summarize_deletion
from .scope import NOBODY


class OneSystemForm(RefusesStale, forms.ModelForm):  # type: ignore[type-arg]
    """Keeps a row in its system, and refuses to tie it to rows of another."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        model: type[Model] = self._meta.model
        owner = scope.owner_field(model)
        if self.instance.pk and owner and owner.name in self.fields:
            # Not read-only, which would leave out the constraints that name it.
            self.fields[owner.name].disabled = True

    def clean(self) -> dict[str, Any] | None:
        rows = [value for value in self.cleaned_data.values() if isinstance(value, Model)]
        if len({scope.system_id_of(row) for row in [self.instance, *rows]} - {None}) > 1:
            raise forms.ValidationError(_("Everything chosen must belong to the same system."))
        return super().clean()


class SystemFilter(admin.SimpleListFilter):
    title = _("system")
    parameter_name = "system"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        systems = scope.systems_for(request, model_admin.readers).values()
        return [(system.slug, system.name) for system in systems]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() is None:
            return queryset
        return scope.within(queryset, [system.pk for system in listed_systems(request)])


def listed_systems(request: HttpRequest) -> list[System]:
    """The systems whose rows a list shows."""
    slug = request.GET.get(SystemFilter.parameter_name)
    systems = scope.systems_for(request, VIEWERS).values()
    return [system for system in systems if slug in (None, system.slug)]


class IdAutocomplete(AutocompleteSelect):
    """An autocomplete box that ignores a value that is no id, on which Django's own fails."""

    def optgroups(self, name: str, value: Any, attrs: Any = None) -> Any:
        ids = [each for each in value if each.isdecimal() and len(each) < 19]
        return super().optgroups(name, ids, attrs)


class Scoped(BaseModelAdmin[Any]):
    """An admin page whose access goes by roles, since Django's permissions know no systems."""

    form: Any = OneSystemForm
    readers = VIEWERS
    adders: frozenset[Role] | None = MANAGERS
    changers: frozenset[Role] | None = MANAGERS
    deleters: frozenset[Role] | None = MANAGERS

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return scope.reachable(super().get_queryset(request), request, self.readers)

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name in self.get_autocomplete_fields(request):
            kwargs["widget"] = IdAutocomplete(db_field, self.admin_site)
        if scope.belongs_to_a_system(db_field.related_model):
            rows = db_field.related_model._default_manager.all()
            kwargs["queryset"] = scope.reachable(rows, request, MANAGERS)
        if db_field.related_model is System and len(kwargs["queryset"]) == 1:
            kwargs["initial"] = kwargs["queryset"][0]
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def has_module_permission(self, request: HttpRequest) -> bool:
        return scope.has_role(request, self.readers)

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return scope.has_role(request, self.readers, obj)

    def has_add_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return scope.has_role(request, self.adders, obj)

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return scope.has_role(request, self.changers, obj)

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return scope.has_role(request, self.deleters, obj)


class ScopedInline(Scoped, admin.TabularInline[Any, Any]):
    extra = 0
    formset: Any = RowsRefuseStale


class ReadOnlyInline(ScopedInline):
    formset = forms.BaseInlineFormSet  # jobs add its rows, and it saves none
    adders = changers = deleters = NOBODY


class ScopedAdmin(Scoped, admin.ModelAdmin[Any]):
    list_per_page = 50

    def get_list_filter(self, request: HttpRequest) -> list[Any]:
        return [SystemFilter, *super().get_list_filter(request)]

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> DeletionSummary:
        allowed = all(self.has_delete_permission(request, row) for row in objs)
        return summarize_deletion(list(objs), allowed)

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> None:
        with transaction.atomic():
            for system_id in filter(None, set(map(scope.system_id_of, queryset))):
                revise(system_id, Part.SET_UP)
            super().delete_queryset(request, queryset)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        view = super().changelist_view
        try:
            return _in_local_time(listed_systems(request), lambda: view(request, extra_context))
        except (DataError, OverflowError, ValueError):
            if request.method != "GET" or not request.GET.keys() - {ERROR_FLAG}:
                raise
        # Django checks few filters' values itself: a year of -1 fails only as the list is drawn.
        self.message_user(request, _("That filter cannot be used. Choose another."), messages.ERROR)
        return HttpResponseRedirect(request.path)

    def changeform_view(
        self, request: HttpRequest, object_id: str | None = None, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        row = self.get_object(request, object_id) if object_id else None
        system_id = scope.system_id_of(row) if row else None
        systems = [system for system in listed_systems(request) if system_id in (None, system.pk)]
        view = super().changeform_view
        try:
            with editing(request, row):
                return _in_local_time(systems, lambda: view(request, object_id, *args, **kwargs))
        except IntegrityError:  # an inline's rows are checked only against those in the form
            clash = _("Nothing was saved, since such a row exists by now. Check it and try again.")
            self.message_user(request, clash, messages.ERROR)
            return HttpResponseRedirect(request.get_full_path())

    def act_on_each(
        self,
        request: HttpRequest,
        rows: Iterable[Model],
        roles: frozenset[Role],
        act: Callable[[Any], str],
        refusal: type[Exception] | tuple[type[Exception], ...] = (),
    ) -> None:
        """Run an action on each selected row that the roles reach, and say how each went."""
        for row in rows:
            if not scope.has_role(request, roles, row):
                level, outcome = messages.ERROR, str(_("Your role there does not allow this."))
            else:
                try:
                    level, outcome = messages.SUCCESS, act(row)
                except refusal as error:
                    level, outcome = messages.ERROR, str(error)
            self.message_user(request, f"{row}: {outcome}", level)


class RecordAdmin(ScopedAdmin):
    """A read-only admin page, for rows that only the product's services write."""

    adders = changers = NOBODY
    deleters: frozenset[Role] | None = NOBODY


def _in_local_time(systems: list[System], view: Callable[[], HttpResponse]) -> HttpResponse:
    """Read and show times in the systems' zone and units, or in UTC where the zones differ."""
    zones = {system.timezone for system in systems}
    with units.override(systems[0].units if len(zones) == 1 else units.Units()):
        response = view()
        return response.render() if isinstance(response, TemplateResponse) else response
