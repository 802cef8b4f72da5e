from .environment import whole_number

DRRP_WEB_PROCESSES = whole_number("DRRP_WEB_PROCESSES", 2)

# How many runs of each queue one `drrp worker` does at once.
DRRP_WORKERS = {
    "plans": whole_number("DRRP_PLAN_WORKERS", 2),
    "imports": 1,
    "studies": 1,
    "webhooks": 1,  # with a thread for each receiver
}

# How far runs yield the processor to the web server. Studies yield twice as far, so to plans too.
DRRP_NICENESS = whole_number("DRRP_NICENESS", 10, least=0)

# A worker that has been silent for this long counts as dead, and its runs are tried again.
DRRP_SILENCE_SECONDS = whole_number("DRRP_SILENCE_SECONDS", 60)

# How long a webhook's receiver has to answer.
DRRP_WEBHOOK_SECONDS = whole_number("DRRP_WEBHOOK_SECONDS", 15)

# The function that does each kind of run.
DRRP_JOBS = {
    "plan": "planning.jobs.work.plan",
    "replan": "planning.jobs.work.replan",
    "comparison": "planning.jobs.work.comparison",
    "backtest": "planning.jobs.work.backtest",
    "fleet_study": "planning.jobs.work.fleet_study",
    "experiments": "planning.jobs.work.experiments",
    "results": "planning.jobs.work.results",
    "weekly_report": "planning.jobs.weekly.report_job",
    "import": "drrp_site.jobs.import_files",
    "pull": "drrp_site.jobs.pull_files",
    "roads": "drrp_site.roads.roads_job",
}

# django-q2 only carries runs to workers. Deadlines, retries and the schedule are in planning.jobs,
# so its own timeout lies beyond the longest deadline.
_TIMEOUT = 25 * 3600
Q_CLUSTER = {
    "name": "drrp",
    "orm": "default",
    "poll": 0.5,
    "timeout": _TIMEOUT,
    "retry": 4 * _TIMEOUT,
    "ack_failures": True,
    "catch_up": False,
    "queue_limit": 1,
    "recycle": 10**9,  # never: it would cut off the deliveries that a worker's threads are sending
    "save_limit": -1,
    "scheduler": False,
}
