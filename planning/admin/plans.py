from typing import Any

from django.contrib import admin
from django.db.models import Model, QuerySet, prefetch_related_objects
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from planning.engine.model.loads import ELECTRIC, FLAT
from planning.engine.model.tasks import DOCK_FLAT, MOVES, TAKE_FLAT, UPKEEP_TASKS
from planning.engine.support.errors import PlanningError
from planning.exports import FORMATS
from planning.models import DroppedStop, Message, Plan, Report, Route, Stop, TruckState
from planning.models.cargo_columns import ON_BOARD
from stations.access import DISPATCHERS, MANAGERS
from stations.admin.actions import ForDispatchers, acting_user
from stations.admin.base import RecordAdmin
from stations.admin.large import NeverCounted

TASK_COLUMNS = [task.key for task in (*MOVES, *UPKEEP_TASKS)]
# The columns that lists leave out unless one of the reader's plans has their scope.
SCOPED_COLUMNS = {
    "has_kinds": {"electric", ELECTRIC.key},
    "has_charging": {DOCK_FLAT.key, TAKE_FLAT.key, "flat_moved", FLAT.key},
}


class ColumnsByScope(RecordAdmin):
    def get_list_display(self, request: HttpRequest) -> list[Any]:
        plans = self.admin_site.get_model_admin(Plan).get_queryset(request)
        unused = (
            columns
            for scope, columns in SCOPED_COLUMNS.items()
            if not plans.filter(**{scope: True}).exists()
        )
        hidden = set().union(*unused)
        return [column for column in super().get_list_display(request) if column not in hidden]


@admin.register(Plan)
class PlanAdmin(ForDispatchers, RecordAdmin):
    actions = ["publish"]
    change_form_template = "admin/planning/plan.html"
    exclude = ["avoided"]
    list_display = ["date", "version", "system", "state", "method", "failures", "created_at"]
    list_filter = ["state", "method", "date"]
    search_fields = ["date", "reason", "created_by__username"]
    search_help_text = _("A date as YYYY-MM-DD, the reason for a version, or who made it.")

    @admin.display(description=_("failures expected, with and without trucks"))
    def failures(self, plan: Plan) -> str:
        return f"{plan.expected_failures:.0f} / {plan.expected_failures_without:.0f}"

    def view_on_site(self, plan: Plan) -> str:
        return f"{reverse('board', args=[plan.system.slug])}?date={plan.date}"

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        routes = context["original"].routes.select_related("carrier", "start_station")
        context |= {"routes": routes.prefetch_related("stops__station"), "extensions": FORMATS}
        return super().render_change_form(request, context, *args, **kwargs)

    @admin.action(description=_("Publish selected plans"), permissions=["dispatch"])
    def publish(self, request: HttpRequest, plans: QuerySet[Plan]) -> None:
        from planning.services.replanning import approve  # every command loads the admin

        def publish_one(plan: Plan) -> str:
            published = approve(plan, user=acting_user(request))
            self.log_change(request, plan, "Published.")
            return _("Published as version %(version)d.") % {"version": published.version}

        self.act_on_each(request, plans, DISPATCHERS, publish_one, PlanningError)


@admin.register(Route)
class RouteAdmin(NeverCounted, RecordAdmin):
    change_form_template = "admin/planning/route.html"
    list_display = ["carrier", "plan", "starts_at", "ends_at", "distance_km", "is_out"]
    list_filter = ["plan__state", "plan__date"]
    list_select_related = ["carrier", "plan"]
    ordering = ["-plan_id", "carrier_id"]
    search_fields = ["carrier__name", "plan__date"]

    def get_object(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Model | None:
        route = super().get_object(request, *args, **kwargs)
        if route:
            prefetch_related_objects([route], "stops__station")
        return route


@admin.register(Stop, DroppedStop)
class StopAdmin(NeverCounted, ColumnsByScope):
    list_display = ["arrival", "station", "route", *TASK_COLUMNS, "electric", "state", "moved"]
    list_filter = ["state", "pinned", "route__plan__state"]
    list_select_related = ["station", "route__carrier", "route__plan"]
    ordering = ["-route_id", "-position"]
    search_fields = ["key__exact", "station__code__exact", "station__name"]


@admin.register(Report)
class ReportAdmin(NeverCounted, ColumnsByScope):
    list_display = [
        *("at", "carrier", "kind", "stop_key", "bikes", "electric", "flat_moved"),
        *("load", "reason", "received_at"),
    ]
    list_filter = ["kind", "date"]
    ordering = ["-pk"]
    search_fields = ["carrier__name", "stop_key__exact", "reason"]


@admin.register(TruckState)
class TruckStateAdmin(ColumnsByScope):
    list_display = ["carrier", "date", *ON_BOARD, "position_at"]
    list_filter = ["date"]
    ordering = ["-date"]
    search_fields = ["carrier__name"]


@admin.register(Message)
class MessageAdmin(RecordAdmin):
    deleters = MANAGERS
    list_display = ["text", "carrier", "sender", "sent_at", "read_at"]
    list_filter = ["sender", "sent_at"]
    list_select_related = ["carrier"]
    ordering = ["-pk"]
    search_fields = ["text", "carrier__name"]
