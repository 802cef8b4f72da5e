from django.urls import include, path

from . import landing, runs

system_pages = [
    path("", landing.home, name="home"),
    path("board/", landing.home, name="board"),
    path("board/stations/<int:pk>/", landing.home, name="station"),
    path("runs/", landing.home, name="runs"),
    path("runs/<int:pk>/", runs.progress, name="run"),
    path("runs/<int:pk>/progress/", runs.progress, name="run_progress"),
    path("runs/<int:pk>/cancel/", runs.progress, name="run_cancel"),
    path("driver/", landing.home, name="driver"),
]

urlpatterns = [
    path("", landing.start, name="start"),
    path("systems/<slug:slug>/", include(system_pages)),
]
