from collections import Counter

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.core.validators import RegexValidator, URLValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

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
