from django.urls import URLPattern, URLResolver, include, path

from . import board, driver, editing, landing, messaging, orders, readiness, runs, station, versions

board_pages = [
    path("", board.board, name="board"),
    path("print/", board.printout, name="printout"),
    path("versions/", versions.compare, name="versions"),
    path("stations/<int:pk>/", station.station_page, name="station"),
    path("readiness/", readiness.readiness, name="readiness"),
    path("kind-of-day/", orders.day_kind, name="day_kind"),
    path("solve/", editing.solve, name="solve"),
    path("approve/", editing.approve, name="approve"),
    path("stops/new/", editing.add_stop, name="add_stop"),
    path("stops/<str:key>/edit/", editing.edit_stop, name="edit_stop"),
    path("trucks/<int:pk>/service/", editing.set_service, name="set_service"),
    path("trucks/<int:pk>/district/", orders.district, name="district"),
    path("shift/", orders.shift, name="day_shift"),
    path("orders/", orders.order_list, name="orders"),
    path("orders/new/<slug:kind>/", orders.tell, name="tell"),
    path("orders/<slug:kind>/<int:pk>/lift/", orders.lift, name="lift"),
    path("notices/<int:pk>/dismiss/", board.dismiss, name="dismiss_notice"),
    path("messages/", messaging.write, name="write_message"),
    path("messages/<int:pk>/read/", messaging.dismiss, name="dismiss_message"),
]

run_pages = [
    path("", runs.run_list, name="runs"),
    path("<int:pk>/", runs.run_page, name="run"),
    path("<int:pk>/progress/", runs.progress, name="run_progress"),
    path("<int:pk>/cancel/", runs.cancel, name="run_cancel"),
    path("<int:pk>/retry/", runs.retry, name="run_retry"),
]

system_pages: list[URLPattern | URLResolver] = [
    path("", landing.home, name="home"),
    path("board/", include(board_pages)),
    path("runs/", include(run_pages)),
    path("driver/", driver.driver, name="driver"),
    path("driver/worker.js", driver.service_worker, name="driver_worker"),
    path("driver/manifest.json", driver.manifest, name="driver_manifest"),
]

urlpatterns = [
    path("", landing.start, name="start"),
    path("systems/<slug:slug>/", include(system_pages)),
]
