from django.conf import settings
from django.db import models
from django.db.models import Q
from django.db.models.functions import Now
from django.utils.translation import gettext_lazy as _

from planning.engine.support.errors import Cancelled
from stations import clock
from stations.models import System
from stations.revisions import Revising

LONGEST_TIME_LIMIT = 6 * 3600
LARGEST_FLEET_STUDIED = 200


class Method(models.TextChoices):
    AUTO = "auto", _("Automatic")
    SEARCH = "search", _("Search")
    GREEDY = "greedy", _("Greedy baseline")
    MILP = "milp", _("MILP")
    LDD = "ldd", _("Lagrangian decomposition")
    CLUSTERED = "clustered", _("Clustered")


class Run(Revising):
    """One piece of long work. Its state lives here, since the queue may deliver a task twice."""

    class Kind(models.TextChoices):
        PLAN = "plan", _("Plan")
        REPLAN = "replan", _("Replan")
        IMPORT = "import", _("Import")
        BACKTEST = "backtest", _("Backtest")
        FLEET_STUDY = "fleet_study", _("Fleet-size study")
        COMPARISON = "comparison", _("Comparison with your crews")
        EXPERIMENTS = "experiments", _("Experiments")
        RESULTS = "results", _("Measuring results")
        ROADS = "roads", _("Fetching roads")
        PULL = "pull", _("Fetching files")
        WEEKLY_REPORT = "weekly_report", _("Weekly report")

    class State(models.TextChoices):
        QUEUED = "queued", _("Queued")
        RUNNING = "running", _("Running")
        SUCCEEDED = "succeeded", _("Succeeded")
        FAILED = "failed", _("Failed")
        CANCELLED = "cancelled", _("Cancelled")

    system = models.ForeignKey(System, models.CASCADE, related_name="runs")
    kind = models.CharField(_("kind"), max_length=16, choices=Kind)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.QUEUED)
    date = models.DateField(_("service date"), null=True, blank=True)
    method = models.CharField(_("method"), max_length=16, choices=Method, blank=True)
    time_limit = models.FloatField(_("time limit (s)"), null=True, blank=True)
    inputs = models.JSONField(_("inputs"), default=dict, blank=True)
    started_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    trigger = models.CharField(_("started by"), max_length=200, blank=True)
    # Names what a scheduled run is for, so that two schedulers cannot both start it.
    key = models.CharField(max_length=100, blank=True, editable=False)

    attempt = models.PositiveSmallIntegerField(_("attempt"), default=0)
    crashes = models.PositiveSmallIntegerField(_("attempts lost"), default=0)
    worker = models.CharField(_("worker"), max_length=300, blank=True)
    heartbeat_at = models.DateTimeField(null=True, blank=True, editable=False)

    progress = models.FloatField(_("progress"), default=0)
    message = models.CharField(_("doing"), max_length=300, blank=True)
    log = models.TextField(_("log"), blank=True)
    error = models.TextField(_("error"), blank=True)
    backend = models.CharField(_("solver back end"), max_length=16, blank=True)
    fallback_reason = models.TextField(_("reason for the back end"), blank=True)
    result = models.JSONField(_("result"), default=dict, blank=True)

    created_at = models.DateTimeField(default=clock.now, editable=False)
    queued_at = models.DateTimeField(default=clock.now, editable=False)
    started_at = models.DateTimeField(null=True, blank=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-pk"]
        indexes = [
            models.Index(name="run_by_state", fields=["state"]),
            models.Index(name="run_by_date", fields=["system", "date"]),
        ]
        constraints = [
            models.CheckConstraint(
                name="run_progress_is_share", condition=Q(progress__range=(0, 1))
            ),
            models.UniqueConstraint(
                name="run_scheduled_once", fields=["system", "key"], condition=~Q(key="")
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.pk}"

    @property
    def is_over(self) -> bool:
        return self.state not in (self.State.QUEUED, self.State.RUNNING)

    @property
    def can_retry(self) -> bool:
        return self.state in (self.State.FAILED, self.State.CANCELLED)

    @property
    def is_scheduled(self) -> bool:
        return bool(self.key)

    def is_needless(self) -> bool:
        """Whether the run only stands in for a missing plan, which has since turned up."""
        plans = self.system.plans.filter(Q(date=self.date))
        return bool(self.inputs.get("stand_in")) and plans.exists()

    def unchanged(self) -> models.QuerySet["Run"]:
        """A query for the run's row, empty if its state or attempt has since changed."""
        return Run.objects.filter(pk=self.pk, state=self.state, attempt=self.attempt)

    def hold(self) -> None:
        """Lock the run while its result is stored. Raises Cancelled if that is not wanted."""
        if not self.unchanged().update(heartbeat_at=Now()):
            raise Cancelled("The run was cancelled or handed to another worker.")
        if self.is_needless():
            raise Cancelled("A plan was ready after all.")


class Process(models.Model):
    """A running `drrp worker` or `drrp scheduler`, on whichever machine."""

    class Role(models.TextChoices):
        WORKER = "worker", _("Worker")
        SCHEDULER = "scheduler", _("Scheduler")

    name = models.CharField(_("name"), max_length=300, primary_key=True)
    role = models.CharField(_("role"), max_length=10, choices=Role)
    host = models.CharField(_("machine"), max_length=255)
    queues = models.JSONField(_("queues"), default=list, blank=True)
    # Derived from the secret key. The queue drops tasks signed with another key than the worker's.
    key_mark = models.CharField(max_length=64, editable=False)
    seen_at = models.DateTimeField(_("last heard from"))

    class Meta:
        verbose_name_plural = "processes"

    def __str__(self) -> str:
        return self.name
