from django.urls import URLPattern, URLResolver, include, path

from . import contract, systems, welcome
from .fleet import views as carriers
from .imports import feed, router, sources
from .imports import records as import_records
from .imports import views as importing
from .staff import audit, tokens
from .staff import views as staff
from .stations import views as stations
from .webhooks import deliveries
from .webhooks import views as webhooks

source_pages = [
    path("", sources.sources, name="sources"),
    path("new-address/", sources.edit_source, name="add_address_source"),
    path("new-folder/", sources.edit_source, {"is_folder": True}, name="add_folder_source"),
    path("<int:pk>/", sources.source, name="source"),
    path("<int:pk>/change/", sources.edit_source, name="edit_source"),
    path("<int:pk>/delete/", sources.delete_source, name="delete_source"),
    path("<int:pk>/fetch/", sources.fetch_now, name="fetch_now"),
    path("files/<int:pk>/again/", sources.fetch_again, name="fetch_again"),
    path("files/<int:pk>/leave-out/", sources.leave_out, name="leave_out"),
    path("files/<int:pk>/accept/", sources.accept_layout, name="accept_layout"),
]
import_pages: list[URLPattern | URLResolver] = [
    path("", importing.imports, name="imports"),
    path("uploads/<int:pk>/", importing.import_run, name="import_run"),
    path("uploads/<int:pk>/continue/", importing.continue_import, name="continue_import"),
    path("uploads/<int:pk>/files/<int:number>/", importing.correct_columns, name="correct_columns"),
    path("<int:pk>/", import_records.import_record, name="import_record"),
    path("<int:pk>/skipped.csv", import_records.skipped_rows, name="skipped_rows"),
    path("<int:pk>/undo/", import_records.undo, name="undo_import"),
    path("corrections/<int:pk>/forget/", import_records.forget_mapping, name="forget_mapping"),
    path("sources/", include(source_pages)),
    path("feed/", feed.feed, name="feed"),
    path("feed/ask/", feed.ask_feed, name="ask_feed"),
    path("feed/delete/", feed.delete_feed, name="delete_feed"),
    path("roads/", router.router, name="router"),
    path("roads/refill/", router.refill_roads, name="refill_roads"),
    path("roads/delete/", router.delete_router, name="delete_router"),
]
station_pages = [
    path("", stations.station_list, name="station_list"),
    path("new/", stations.edit_station, name="add_station"),
    path("<int:pk>/", stations.edit_station, name="edit_station"),
    path("<int:pk>/merge/", stations.merge_station, name="merge_station"),
]
truck_pages = [
    path("", carriers.carriers, name="carriers"),
    path("<int:pk>/", carriers.edit_carrier, name="edit_carrier"),
    path("<int:pk>/delete/", carriers.delete_carrier, name="delete_carrier"),
    path("<int:pk>/shifts/new/", carriers.edit_shift, name="add_shift"),
    path("<int:pk>/shifts/share/", carriers.share_shifts, name="share_shifts"),
    path("<int:pk>/shifts/<int:shift_pk>/", carriers.edit_shift, name="edit_shift"),
    path("<int:pk>/shifts/<int:shift_pk>/delete/", carriers.delete_shift, name="delete_shift"),
]
staff_pages = [
    path("", staff.staff, name="staff"),
    path("<int:pk>/", staff.edit_member, name="edit_member"),
    path("<int:pk>/remove/", staff.remove_member, name="remove_member"),
    path("<int:pk>/password-link/", staff.password_link, name="password_link"),
    path("tokens/", tokens.tokens, name="tokens"),
    path("tokens/<int:pk>/revoke/", tokens.revoke, name="revoke_token"),
]
webhook_pages = [
    path("", webhooks.webhooks, name="webhooks"),
    path("<int:pk>/", webhooks.webhook, name="webhook"),
    path("<int:pk>/pause/", webhooks.pause, name="pause_webhook"),
    path("<int:pk>/resume/", webhooks.resume, name="resume_webhook"),
    path("<int:pk>/rotate/", webhooks.rotate, name="rotate_webhook"),
    path("<int:pk>/delete/", webhooks.delete, name="delete_webhook"),
    path("<int:pk>/test/", deliveries.send_test, name="test_webhook"),
    path("<int:pk>/send/", deliveries.send_undelivered, name="send_undelivered"),
    path("deliveries/<int:pk>/", deliveries.delivery, name="delivery"),
    path("deliveries/<int:pk>/send/", deliveries.send_again, name="send_again"),
]
system_pages: list[URLPattern | URLResolver] = [
    path("getting-started/", systems.getting_started, name="setup"),
    path("settings/", systems.system_settings, name="system_settings"),
    path("settings/schedule/", systems.schedule_settings, name="schedule_settings"),
    path("settings/retention/", systems.retention_settings, name="retention_settings"),
    path("audit-log/", audit.audit_log, name="audit_log"),
    path("audit-log.csv", audit.audit_sheet, name="audit_sheet"),
    path("contract/", contract.contract, name="contract"),
    path("contract/rules/new/", contract.edit_rule, name="add_rule"),
    path("contract/rules/<int:pk>/", contract.edit_rule, name="edit_rule"),
    path("contract/rules/<int:pk>/delete/", contract.delete_rule, name="delete_rule"),
    path("data-check/", stations.data_check, name="data_check"),
    path("imports/", include(import_pages)),
    path("stations/", include(station_pages)),
    path("trucks/", include(truck_pages)),
    path("staff/", include(staff_pages)),
    path("webhooks/", include(webhook_pages)),
]

urlpatterns = [
    path("welcome/<str:key>/", welcome.welcome, name="welcome"),
    path("new-system/", systems.new_system, name="setup_system"),
    path("systems/<slug:slug>/", include(system_pages)),
]
