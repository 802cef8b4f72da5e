from django.urls import include, path

from . import contract, results, studies, weekly

system_pages = [
    path("results/", results.by_day, name="results"),
    path("results/stations/", results.by_station, name="station_results"),
    path("results/months/", results.by_month, name="month_results"),
    path("results/contract/", contract.contract_results, name="contract_results"),
    path("results/forecast/", results.forecast, name="forecast"),
    path("results/times/", results.learned_times, name="learned_times"),
    path("results/measure/", results.measure, name="measure_results"),
    path("results/weekly/", weekly.reports, name="weekly_reports"),
    path("results/weekly/<str:date>/", weekly.report, name="weekly_report"),
    path("results/weekly/runs/<int:pk>/", weekly.report_of_run, name="weekly_report_run"),
    path("results/weekly/reports/<int:pk>/mail/", weekly.mail, name="mail_weekly_report"),
    path("studies/", studies.studies, name="studies"),
    path("studies/new/<slug:kind>/", studies.new_study, name="new_study"),
    path("studies/<int:pk>/", studies.study, name="study"),
    path("studies/<int:pk>/<str:name>", studies.study_file, name="study_file"),
]

urlpatterns = [path("systems/<slug:slug>/", include(system_pages))]
