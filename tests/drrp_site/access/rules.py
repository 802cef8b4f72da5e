"""Who may use each address, written down apart from the code that enforces it."""

from typing import NamedTuple

PUBLIC = "anyone, with no login"
LOGGED_IN = "anyone with a login"

SUPERUSER = {"superuser"}
MANAGER = SUPERUSER | {"manager"}
DISPATCHER = MANAGER | {"dispatcher"}
VIEWER = DISPATCHER | {"viewer"}
ITS_DRIVER = {"driver"}
ANY_DRIVER = {"driver", "other driver"}


class Rule(NamedTuple):
    read: object  # who may GET
    write: object  # who may POST
    values: dict  # the row of `rows_of` for each part of the address not named after one


def rule(names, read, write=None, **values):
    return dict.fromkeys(names.split(), Rule(read, write or read, values))


RULES = {
    # Outside any system
    **rule("healthz login password_reset password_reset_done password_reset_complete", PUBLIC),
    **rule("password_reset_confirm welcome set_language", PUBLIC),
    **rule("oidc_start oidc_callback", PUBLIC),
    **rule("driver_worker driver_manifest", PUBLIC),  # the same for every slug
    **rule("start logout password_change password_change_done", LOGGED_IN),
    **rule("setup_system", SUPERUSER),
    # Board, runs and driver
    **rule("home", VIEWER | ANY_DRIVER),
    **rule("driver", DISPATCHER | ANY_DRIVER),
    **rule("board printout versions runs", VIEWER),
    **rule("readiness learned_times", VIEWER),
    **rule("day_kind", DISPATCHER),
    **rule("station", VIEWER, pk="station"),
    **rule("run run_progress", VIEWER, pk="run_id"),
    **rule("run_cancel run_retry", DISPATCHER, pk="run_id"),
    **rule("solve approve add_stop", DISPATCHER),
    **rule("edit_stop", DISPATCHER, key="stop_id"),
    **rule("set_service", DISPATCHER, pk="carrier_id"),
    **rule("dismiss_notice", DISPATCHER, pk="notice"),
    **rule("write_message", DISPATCHER),
    **rule("dismiss_message", DISPATCHER, pk="message"),
    **rule("orders", VIEWER),
    **rule("tell", DISPATCHER, kind="form of order"),
    **rule("lift", DISPATCHER, kind="kind of order", pk="goal"),
    **rule("district", DISPATCHER, pk="carrier_id"),
    **rule("day_shift", DISPATCHER),
    # Results and studies
    **rule("contract_results", VIEWER),
    **rule("results station_results month_results forecast measure_results studies", VIEWER),
    **rule("study study_file", VIEWER, pk="study"),
    **rule("weekly_reports", VIEWER, MANAGER),
    **rule("weekly_report", VIEWER),
    **rule("weekly_report_run", VIEWER, pk="report run"),
    **rule("mail_weekly_report", MANAGER, pk="weekly report"),
    **rule("new_study", MANAGER),
    # Set-up
    **rule("setup system_settings schedule_settings data_check", MANAGER),
    **rule("retention_settings audit_log audit_sheet", MANAGER),
    **rule("imports ask_feed refill_roads", MANAGER),
    **rule("feed router", MANAGER, SUPERUSER),
    **rule("delete_feed delete_router", SUPERUSER),
    **rule("import_run continue_import correct_columns", MANAGER, pk="upload"),
    **rule("import_record skipped_rows undo_import", MANAGER, pk="import"),
    **rule("sources source fetch_now", MANAGER, pk="source"),
    **rule("fetch_again leave_out accept_layout", MANAGER, pk="pull"),
    **rule("add_address_source add_folder_source", SUPERUSER),
    **rule("edit_source delete_source", SUPERUSER, pk="source"),
    **rule("forget_mapping", MANAGER, pk="mapping"),
    **rule("station_list add_station carriers staff tokens", MANAGER),
    **rule("edit_station merge_station", MANAGER, pk="station"),
    **rule("edit_carrier delete_carrier", MANAGER, pk="carrier_id"),
    **rule("add_shift share_shifts edit_shift delete_shift", MANAGER, pk="carrier_id"),
    **rule("edit_member remove_member password_link", MANAGER, pk="member"),
    **rule("revoke_token", MANAGER, pk="api token"),
    **rule("webhooks", MANAGER, SUPERUSER),
    **rule("webhook pause_webhook resume_webhook", MANAGER, pk="webhook"),
    **rule("test_webhook send_undelivered", MANAGER, pk="webhook"),
    **rule("rotate_webhook delete_webhook", SUPERUSER, pk="webhook"),
    **rule("delivery send_again", MANAGER, pk="delivery"),
    **rule("contract add_rule", MANAGER),
    **rule("edit_rule delete_rule", MANAGER, pk="rule"),
    # API
    **rule("api:closures api:events api:goals api:district", VIEWER, DISPATCHER),
    **rule("api:shift api:station-notes", DISPATCHER),
    **rule("api:lift-closure", DISPATCHER, order_id="closure"),
    **rule("api:lift-event", DISPATCHER, order_id="event"),
    **rule("api:lift-goal", DISPATCHER, order_id="goal"),
    **rule("api:index api:docs api:schema api:systems api:unknown", LOGGED_IN),
    **rule("api:system api:stations api:carriers api:carrier api:run", VIEWER),
    **rule("api:station", VIEWER, MANAGER),
    **rule("api:plans api:plan api:plan-export api:trucks", VIEWER),
    **rule("api:metrics api:versions api:version api:version-export", VIEWER),
    **rule("api:route api:next-stop api:route-export", VIEWER | ITS_DRIVER),
    **rule(
        "api:reports api:truck-messages api:mark-read", VIEWER | ITS_DRIVER, DISPATCHER | ITS_DRIVER
    ),
    **rule("api:upkeep api:runs api:messages", VIEWER, DISPATCHER),
    **rule("api:calendar", VIEWER),
    **rule("api:results api:day-results api:station-results api:month-results", VIEWER),
    **rule("api:measure-results api:breaches api:breach-totals api:station-breaches", VIEWER),
    **rule("api:studies api:bike-worth api:weekly-reports api:weekly-report", VIEWER),
    **rule("api:study", VIEWER, study_id="study"),
    **rule("api:calendar-date", VIEWER, DISPATCHER),
    **rule("api:cancel-run api:retry-run api:approve api:take-out api:put-back", DISPATCHER),
    **rule("api:add-stop api:move-stop api:pin-stop api:unpin-stop api:remove-stop", DISPATCHER),
    **rule("api:change-stop", DISPATCHER),
    **rule("api:imports api:import api:undo-import", MANAGER, pk="import"),
    **rule("api:upload api:confirm-upload api:preview-upload", MANAGER, run_id="upload"),
    **rule("api:discard-upload", MANAGER, run_id="upload"),
}
