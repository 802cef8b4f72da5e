from django.urls import URLPattern, URLResolver, include, path, re_path, register_converter
from drf_spectacular.views import SpectacularAPIView
from rest_framework.renderers import JSONRenderer

from . import (
    breaches,
    calendar,
    converters,
    drivers,
    edits,
    index,
    messages,
    metrics,
    orders,
    plans,
    results,
    runs,
    studies,
    systems,
    upkeep,
    weekly,
    worth,
)

register_converter(converters.CodeConverter, "station_code")
register_converter(converters.DateConverter, "iso_date")
register_converter(converters.ExtensionConverter, "file_extension")

app_name = "api"

_carrier = [
    path("", systems.CarrierDetail.as_view(), name="carrier"),
    path("route/", drivers.CurrentRoute.as_view(), name="route"),
    path("route.<file_extension:extension>", drivers.RouteExport.as_view(), name="route-export"),
    path("next-stop/", drivers.NextStop.as_view(), name="next-stop"),
    path("reports/", drivers.ReportList.as_view(), name="reports"),
    path("district/", orders.CarrierDistrict.as_view(), name="district"),
    path("shift/", orders.ChangeShift.as_view(), name="shift"),
    path("messages/", messages.TruckMessages.as_view(), name="truck-messages"),
    path("messages/read/", messages.MarkRead.as_view(), name="mark-read"),
]

_version = [
    path("", plans.VersionDetail.as_view(), name="version"),
    path("routes.<file_extension:extension>", plans.VersionExport.as_view(), name="version-export"),
    path("approve/", edits.Approve.as_view(), name="approve"),
    path("stops/", edits.AddStop.as_view(), name="add-stop"),
    path("stops/<slug:stop_id>/pin/", edits.PinStop.as_view(), name="pin-stop"),
    path("stops/<slug:stop_id>/unpin/", edits.UnpinStop.as_view(), name="unpin-stop"),
    path("stops/<slug:stop_id>/change/", edits.ChangeStop.as_view(), name="change-stop"),
    path("stops/<slug:stop_id>/move/", edits.MoveStop.as_view(), name="move-stop"),
    path("stops/<slug:stop_id>/remove/", edits.RemoveStop.as_view(), name="remove-stop"),
    path("carriers/<int:carrier_id>/take-out/", edits.TakeOut.as_view(), name="take-out"),
    path("carriers/<int:carrier_id>/put-back/", edits.PutBack.as_view(), name="put-back"),
]

_plan: list[URLPattern | URLResolver] = [
    path("", plans.PlanDetail.as_view(), name="plan"),
    path("routes.<file_extension:extension>", plans.PlanExport.as_view(), name="plan-export"),
    path("trucks/", plans.TruckList.as_view(), name="trucks"),
    path("versions/", plans.VersionList.as_view(), name="versions"),
    path("versions/<int:version>/", include(_version)),
]

_system: list[URLPattern | URLResolver] = [
    path("", systems.SystemDetail.as_view(), name="system"),
    path("stations/", systems.StationList.as_view(), name="stations"),
    path("stations/<station_code:code>/", systems.StationDetail.as_view(), name="station"),
    path("carriers/", systems.CarrierList.as_view(), name="carriers"),
    path("carriers/<int:carrier_id>/", include(_carrier)),
    path("messages/", messages.AllMessages.as_view(), name="messages"),
    path("station-notes/", orders.SetStationNote.as_view(), name="station-notes"),
    path("closures/", orders.ClosureList.as_view(), name="closures"),
    path("closures/<int:order_id>/lift/", orders.LiftClosure.as_view(), name="lift-closure"),
    path("events/", orders.EventList.as_view(), name="events"),
    path("events/<int:order_id>/lift/", orders.LiftEvent.as_view(), name="lift-event"),
    path("goals/", orders.GoalList.as_view(), name="goals"),
    path("goals/<int:order_id>/lift/", orders.LiftGoal.as_view(), name="lift-goal"),
    path("upkeep/", upkeep.UpkeepView.as_view(), name="upkeep"),
    path("metrics/", metrics.Metrics.as_view(), name="metrics"),
    path("calendar/", calendar.Calendar.as_view(), name="calendar"),
    path("calendar/<iso_date:date>/", calendar.CalendarDate.as_view(), name="calendar-date"),
    path("runs/", runs.RunList.as_view(), name="runs"),
    path("runs/<int:run_id>/", runs.RunDetail.as_view(), name="run"),
    path("runs/<int:run_id>/cancel/", runs.CancelRun.as_view(), name="cancel-run"),
    path("runs/<int:run_id>/retry/", runs.RetryRun.as_view(), name="retry-run"),
    path("bike-worth/", worth.BikeWorth.as_view(), name="bike-worth"),
    path("results/", results.Results.as_view(), name="results"),
    path("results/days/", results.DayResults.as_view(), name="day-results"),
    path("results/stations/", results.StationResults.as_view(), name="station-results"),
    path("results/months/", results.MonthResults.as_view(), name="month-results"),
    path("results/measure/", results.MeasureResults.as_view(), name="measure-results"),
    path("breaches/", breaches.BreachList.as_view(), name="breaches"),
    path("breaches/totals/", breaches.BreachTotals.as_view(), name="breach-totals"),
    path("breaches/stations/", breaches.StationBreaches.as_view(), name="station-breaches"),
    path("weekly-reports/", weekly.WeeklyReportList.as_view(), name="weekly-reports"),
    path(
        "weekly-reports/<iso_date:date>/", weekly.WeeklyReportDetail.as_view(), name="weekly-report"
    ),
    path("studies/", studies.StudyList.as_view(), name="studies"),
    path("studies/<int:study_id>/", studies.StudyDetail.as_view(), name="study"),
    path("plans/", plans.PlanList.as_view(), name="plans"),
    path("plans/<iso_date:date>/", include(_plan)),
]

urlpatterns = [
    path("", index.Index.as_view(), name="index"),
    path("docs/", index.docs, name="docs"),
    path("schema/", SpectacularAPIView.as_view(renderer_classes=[JSONRenderer]), name="schema"),
    path("systems/", systems.SystemList.as_view(), name="systems"),
    path("systems/<slug:slug>/", include(_system)),
    re_path("", index.Unknown.as_view(), name="unknown"),
]
