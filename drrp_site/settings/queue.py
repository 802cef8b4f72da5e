from django.core.exceptions import ImproperlyConfigured

from .environment import env


def _positive(name: str, default: int) -> int:
    text = env.str(name, "").strip() or str(default)
    if not text.isdecimal() or not int(text):
        raise ImproperlyConfigured(f"{name} is {text!r}. Give a whole number above 0.")
    return int(text)


DRRP_WEB_PROCESSES = _positive("DRRP_WEB_PROCESSES", 2)

# How many runs of each queue one `drrp worker` does at once.
DRRP_WORKERS = {"plans": _positive("DRRP_PLAN_WORKERS", 2), "imports": 1, "studies": 1}

# A worker that has been silent for this long counts as dead, and its runs are tried again.
DRRP_SILENCE_SECONDS = _positive("DRRP_SILENCE_SECONDS", 60)

# The function that does each kind of run.
DRRP_JOBS = {
    "plan": "planning.jobs.work.plan",
    "replan": "planning.jobs.work.replan",
    "backtest": "planning.jobs.work.backtest",
    "fleet_study": "planning.jobs.work.fleet_study",
    "experiments": "planning.jobs.work.experiments",
    "results": "planning.jobs.work.results",
    "import": "drrp_site.jobs.import_files",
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
    "save_limit": -1,
    "scheduler": False,
}
