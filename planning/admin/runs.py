from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from planning.engine.support.errors import PlanningError
from planning.jobs.notices import dismiss_notice
from planning.jobs.runs import cancel_run, retry_run, start_run
from planning.models import Notice, Process, Run, Schedule
from planning.models.runs import Method
from planning.permissions import roles_to_run
from stations.access import DISPATCHERS
from stations.admin import systems
from stations.admin.actions import ForDispatchers, acting_user, answers, ask
from stations.admin.base import RecordAdmin, ScopedAdmin
from stations.admin.scope import NOBODY
from stations.models import System


class PlanDayForm(forms.Form):
    date = forms.DateField(
        label=_("Service date"),
        required=False,
        widget=forms.DateInput({"type": "date"}),
        help_text=_("Leave it empty for today."),
    )
    method = forms.ChoiceField(
        label=_("Method"), required=False, choices=[("", _("As at night")), *Method.choices]
    )
    time_limit = forms.FloatField(
        label=_("Time limit (s)"),
        required=False,
        help_text=_("Leave it empty for the nightly one."),
    )


admin.site.unregister(System)


@admin.register(System)
class SystemAdmin(ForDispatchers, systems.SystemAdmin):
    actions = ["plan_a_day", "replan"]

    @admin.action(description=_("Plan a day for selected systems"), permissions=["dispatch"])
    def plan_a_day(self, request: HttpRequest, chosen: QuerySet[System]) -> HttpResponse | None:
        form = PlanDayForm(answers(request))
        if not form.is_valid():
            return ask(self, request, chosen, form, _("Plan a day"))
        self._start(request, chosen, Run.Kind.PLAN, **form.cleaned_data)
        return None

    @admin.action(description=_("Replan selected systems now"), permissions=["dispatch"])
    def replan(self, request: HttpRequest, chosen: QuerySet[System]) -> None:
        self._start(request, chosen, Run.Kind.REPLAN)

    def _start(
        self, request: HttpRequest, chosen: QuerySet[System], kind: str, **terms: Any
    ) -> None:
        def start(system: System) -> str:
            return _queued(start_run(system, kind, user=acting_user(request), **terms))

        self.act_on_each(request, chosen, DISPATCHERS, start, PlanningError)


@admin.register(Run)
class RunAdmin(ForDispatchers, RecordAdmin):
    actions = ["cancel", "retry"]
    exclude = ["log", "result"]
    list_display = ["__str__", "system", "state", "date", "method", "started_by", "created_at"]
    list_filter = ["state", "kind", "method", "created_at"]
    list_select_related = ["system", "started_by"]
    readonly_fields = ["created_at", "log_lines"]
    search_fields = ["date", "trigger", "error", "started_by__username"]

    @admin.display(description=_("log"))
    def log_lines(self, run: Run) -> str:
        return format_html('<pre class="preformatted">{}</pre>', run.log)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Run]:
        return super().get_queryset(request).defer("log", "result")

    def view_on_site(self, run: Run) -> str:
        return reverse("run", args=[run.system.slug, run.pk])

    @admin.action(description=_("Cancel selected runs"), permissions=["dispatch"])
    def cancel(self, request: HttpRequest, runs: QuerySet[Run]) -> None:
        def cancel_one(run: Run) -> str:
            cancel_run(run, acting_user(request))
            return str(_("Cancelled."))

        self._act_on_runs(request, runs, cancel_one)

    @admin.action(description=_("Retry selected runs"), permissions=["dispatch"])
    def retry(self, request: HttpRequest, runs: QuerySet[Run]) -> None:
        self._act_on_runs(request, runs, lambda run: _queued(retry_run(run, acting_user(request))))

    def _act_on_runs(
        self, request: HttpRequest, runs: QuerySet[Run], act: Callable[[Run], str]
    ) -> None:
        for run in runs:
            self.act_on_each(request, [run], roles_to_run(run.kind), act, PlanningError)


@admin.register(Schedule)
class ScheduleAdmin(ScopedAdmin):
    deleters = NOBODY  # it would come back with the defaults; switch it off instead
    list_display = ["system", "enabled", "nightly_time", "needs_approval", "replan_minutes"]
    list_filter = ["enabled", "needs_approval"]
    search_fields = ["system__name"]


@admin.register(Notice)
class NoticeAdmin(ForDispatchers, RecordAdmin):
    actions = ["dismiss"]
    list_display = ["text", "system", "created_at", "dismissed_at"]
    list_filter = [("dismissed_at", admin.EmptyFieldListFilter), "created_at"]
    search_fields = ["text"]

    @admin.action(description=_("Dismiss selected notices"), permissions=["dispatch"])
    def dismiss(self, request: HttpRequest, notices: QuerySet[Notice]) -> None:
        def dismiss_one(notice: Notice) -> str:
            dismiss_notice(notice, acting_user(request))
            return str(_("Dismissed."))

        self.act_on_each(request, notices, DISPATCHERS, dismiss_one)


@admin.register(Process)
class ProcessAdmin(admin.ModelAdmin[Process]):
    """Processes serve every system, so only superusers see them."""

    list_display = ["name", "role", "host", "queues", "seen_at"]
    list_filter = ["role"]
    search_fields = ["name", "host"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Process | None = None) -> bool:
        return False


def _queued(run: Run) -> str:
    return _("%(run)s is queued.") % {"run": run}
