import datetime as dt
from collections import Counter
from urllib.parse import urlsplit

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.core.validators import (
    MaxValueValidator,
    MinValueValidator,
    RegexValidator,
    URLValidator,
)
from django.db import models
from django.utils.translation import gettext_lazy as _

from ingest.date_patterns import DatePattern
from stations import clock
from stations.audit import Audited
from stations.models import System


class Import(models.Model):
    """One call of the importer. Its id is also the batch of the rows that it stored."""

    class State(models.TextChoices):
        RUNNING = "running", _("Running")
        DONE = "done", _("Done")
        FAILED = "failed", _("Failed")
        UNDONE = "undone", _("Undone")

    # Empty until an import that creates its system has succeeded.
    system = models.ForeignKey(
        System, models.CASCADE, null=True, blank=True, related_name="imports"
    )
    slug = models.SlugField(editable=False)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    actor = models.CharField(_("who"), max_length=200, blank=True)  # as the audit log names them
    label = models.CharField(_("files"), max_length=300)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.RUNNING)
    error = models.TextField(_("error"), blank=True)
    started_at = models.DateTimeField(_("started"), auto_now_add=True)
    finished_at = models.DateTimeField(_("finished"), null=True, blank=True)
    # For undoing: the changes to stations and trucks, and the packed `SharedRows`.
    journal = models.JSONField(default=list, editable=False, encoder=DjangoJSONEncoder)
    shared_rows = models.BinaryField(default=b"")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Import {self.pk}: {self.label}"

    @property
    def counts(self) -> dict[str, int]:
        return dict(sum((Counter(file.counts) for file in self.files.all()), Counter()))


class ImportedFile(models.Model):
    """The stored `FileReport` of one table or feed file of an import."""

    source = models.ForeignKey(Import, models.CASCADE, related_name="files")
    name = models.TextField(_("file"))
    checksum = models.CharField(_("SHA-256"), max_length=64, blank=True)
    kind = models.CharField(_("holds"), max_length=20)
    header = models.JSONField(_("header"), default=list)
    columns = models.JSONField(_("columns as understood"), default=dict)
    counts = models.JSONField(_("counts"), default=dict)
    warnings = models.JSONField(_("warnings"), default=list)
    skipped = models.JSONField(_("skipped rows"), default=list)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name


class ColumnMapping(models.Model):
    """Columns named by hand, remembered for later files with the same header."""

    system = models.ForeignKey(System, models.CASCADE, related_name="column_mappings")
    signature = models.CharField(max_length=64, editable=False)
    header = models.JSONField(_("header"))
    columns = models.JSONField(_("columns"))

    class Meta:
        constraints = [
            models.UniqueConstraint(name="mapping_one_a_header", fields=["system", "signature"])
        ]

    def __str__(self) -> str:
        return ", ".join(f"{field}={column}" for field, column in self.columns.items())


class Feed(Audited):
    audit_kind = "settings"
    secret_fields = ("url", "authorization")  # an address may hold a key

    system = models.OneToOneField(System, models.CASCADE, related_name="feed")
    url = models.URLField(
        _("address of gbfs.json"), max_length=1000, validators=[URLValidator(["http", "https"])]
    )
    authorization = models.CharField(
        _("Authorization header"),
        max_length=2000,
        blank=True,
        validators=[RegexValidator(r"^[ -~]*\Z", _("Use plain ASCII on one line."))],
        help_text=_("Only if the feed asks for one, such as “Bearer” and a token."),
    )
    enabled = models.BooleanField(_("polled"), default=True)
    polled_at = models.DateTimeField(_("last asked"), null=True, editable=False)
    status_at = models.DateTimeField(_("newest status"), null=True, editable=False)
    error = models.TextField(_("last error"), blank=True, editable=False)
    warnings = models.JSONField(_("warnings"), default=list, editable=False)
    # What gbfs.json listed, and when each file's ttl runs out.
    cache = models.JSONField(default=dict, editable=False)

    def __str__(self) -> str:
        return self.url

    def audit_name(self) -> str:
        return "Feed"


class FileSource(Audited):
    """An address or a folder from which files are fetched on a schedule."""

    audit_kind = "settings"
    secret_fields = ("url", "secret")  # an address may hold a key

    system = models.ForeignKey(System, models.CASCADE, related_name="file_sources")
    name = models.CharField(_("name"), max_length=60)
    url = models.CharField(_("address"), max_length=1000, blank=True)
    secret = models.CharField(
        _("secret"),
        max_length=2000,
        blank=True,
        validators=[RegexValidator(r"^[ -~]*\Z", _("Use plain ASCII on one line."))],
    )
    header = models.CharField(
        _("header for the secret"),
        max_length=100,
        default="Authorization",
        validators=[RegexValidator(r"^[A-Za-z0-9_-]+\Z", _("Give only its name, like X-API-Key."))],
    )
    folder = models.CharField(_("folder"), max_length=1000, blank=True)
    file_names = models.CharField(_("names of the files"), max_length=200, blank=True)

    enabled = models.BooleanField(_("fetched on schedule"), default=True)
    first_date = models.DateField(_("first date"), null=True, blank=True)
    time = models.TimeField(_("time of day"), default=dt.time(4))
    delay_days = models.PositiveSmallIntegerField(
        _("delay in days"), default=1, validators=[MaxValueValidator(366)]
    )
    quiet_hours = models.PositiveSmallIntegerField(
        _("hours allowed without a new file"),
        default=30,
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(366 * 24)],
    )

    date_order = models.CharField(_("order of dates"), max_length=3, blank=True)
    encoding = models.CharField(_("encoding"), max_length=40, blank=True)
    file_timezone = models.CharField(_("time zone of the files"), max_length=64, blank=True)
    mapping = models.JSONField(_("columns named by hand"), default=dict, blank=True)

    created_at = models.DateTimeField(default=clock.now, editable=False)
    checked_at = models.DateTimeField(_("last checked"), null=True, editable=False)
    layouts = models.JSONField(default=list, editable=False)  # those that are imported unasked
    error = models.TextField(_("last error"), blank=True, editable=False)  # of the folder
    passed_over = models.JSONField(default=list, editable=False)  # the folder's links and folders
    told_of = models.CharField(max_length=100, blank=True, editable=False)  # its latest trouble

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(name="source_named_once", fields=["system", "name"]),
            models.CheckConstraint(
                name="source_is_address_or_folder",
                condition=models.Q(url="") ^ models.Q(folder=""),
            ),
        ]

    def __str__(self) -> str:
        return self.name

    def audit_name(self) -> str:
        return f"Source {self.name}"

    @property
    def pattern(self) -> DatePattern:
        return DatePattern(self.url or self.file_names)

    @property
    def place(self) -> str:
        """The folder, or the server's name. The rest of an address may hold a key."""
        return self.folder or urlsplit(self.url).hostname or ""


class Pull(models.Model):
    """One file that a source has given or owes: a day's, a month's, or one in its folder."""

    class State(models.TextChoices):
        WAITING = "waiting", _("Waiting")
        MISSING = "missing", _("Missing")
        GIVEN_UP = "given_up", _("Never came")
        IMPORTED = "imported", _("Imported")
        NOT_NEEDED = "not_needed", _("Left out")
        HELD = "held", _("Layout changed")
        REFUSED = "refused", _("Refused")

    source = models.ForeignKey(FileSource, models.CASCADE, related_name="pulls")
    name = models.TextField(_("file"))  # its day or month, or its name in the folder
    period = models.DateField(_("day or month"), null=True)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.WAITING)
    remark = models.TextField(_("remark"), blank=True)
    record = models.ForeignKey(Import, models.SET_NULL, null=True, related_name="pulls")
    # The import that is under way. It tells after a crash whether the file was stored.
    pending = models.ForeignKey(Import, models.SET_NULL, null=True, related_name="+")
    checksum = models.CharField(_("SHA-256"), max_length=64, blank=True)
    stamp = models.CharField(max_length=60, blank=True)  # size and time of the file in the folder
    layouts = models.JSONField(default=list)  # those for which it is held

    due_at = models.DateTimeField(_("next try"), null=True)
    tried_at = models.DateTimeField(_("last try"), null=True)
    missing_since = models.DateTimeField(null=True)
    tell_at = models.DateTimeField(null=True)  # when staff get its remark; empty once they have
    is_asked_for = models.BooleanField(default=False)  # by a person, so even if it was undone
    crashes = models.PositiveSmallIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint(name="pull_once", fields=["source", "name"])]

    def __str__(self) -> str:
        return self.name

    @property
    def is_undone(self) -> bool:
        is_settled = self.state == self.State.IMPORTED
        return is_settled and self.record is not None and self.record.state == Import.State.UNDONE
