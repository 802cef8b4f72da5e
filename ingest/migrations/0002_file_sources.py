import datetime

import django.core.validators
import django.db.models.deletion
from django.db import migrations, models

import stations.clock


class Migration(migrations.Migration):
    dependencies = [
        ("ingest", "0001_initial"),
        ("stations", "0020_crew_moves"),
    ]

    operations = [
        migrations.AddField(
            model_name="import",
            name="actor",
            field=models.CharField(blank=True, max_length=200, verbose_name="who"),
        ),
        migrations.CreateModel(
            name="FileSource",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60, verbose_name="name")),
                ("url", models.CharField(blank=True, max_length=1000, verbose_name="address")),
                (
                    "secret",
                    models.CharField(
                        blank=True,
                        max_length=2000,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[ -~]*\\Z", "Use plain ASCII on one line."
                            )
                        ],
                        verbose_name="secret",
                    ),
                ),
                (
                    "header",
                    models.CharField(
                        default="Authorization",
                        max_length=100,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[A-Za-z0-9_-]+\\Z", "Give only its name, like X-API-Key."
                            )
                        ],
                        verbose_name="header for the secret",
                    ),
                ),
                ("folder", models.CharField(blank=True, max_length=1000, verbose_name="folder")),
                (
                    "file_names",
                    models.CharField(blank=True, max_length=200, verbose_name="names of the files"),
                ),
                ("enabled", models.BooleanField(default=True, verbose_name="fetched on schedule")),
                ("first_date", models.DateField(blank=True, null=True, verbose_name="first date")),
                ("time", models.TimeField(default=datetime.time(4, 0), verbose_name="time of day")),
                (
                    "delay_days",
                    models.PositiveSmallIntegerField(
                        default=1,
                        validators=[django.core.validators.MaxValueValidator(366)],
                        verbose_name="delay in days",
                    ),
                ),
                (
                    "quiet_hours",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        default=30,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(8784),
                        ],
                        verbose_name="hours allowed without a new file",
                    ),
                ),
                (
                    "date_order",
                    models.CharField(blank=True, max_length=3, verbose_name="order of dates"),
                ),
                ("encoding", models.CharField(blank=True, max_length=40, verbose_name="encoding")),
                (
                    "file_timezone",
                    models.CharField(
                        blank=True, max_length=64, verbose_name="time zone of the files"
                    ),
                ),
                (
                    "mapping",
                    models.JSONField(
                        blank=True, default=dict, verbose_name="columns named by hand"
                    ),
                ),
                ("created_at", models.DateTimeField(default=stations.clock.now, editable=False)),
                (
                    "checked_at",
                    models.DateTimeField(editable=False, null=True, verbose_name="last checked"),
                ),
                ("layouts", models.JSONField(default=list, editable=False)),
                ("error", models.TextField(blank=True, editable=False, verbose_name="last error")),
                ("passed_over", models.JSONField(default=list, editable=False)),
                ("told_of", models.CharField(blank=True, editable=False, max_length=100)),
                (
                    "system",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="file_sources",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Pull",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.TextField(verbose_name="file")),
                ("period", models.DateField(null=True, verbose_name="day or month")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("missing", "Missing"),
                            ("given_up", "Never came"),
                            ("imported", "Imported"),
                            ("not_needed", "Nothing new"),
                            ("held", "Layout changed"),
                            ("refused", "Refused"),
                        ],
                        default="waiting",
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("remark", models.TextField(blank=True, verbose_name="remark")),
                ("checksum", models.CharField(blank=True, max_length=64, verbose_name="SHA-256")),
                ("stamp", models.CharField(blank=True, max_length=60)),
                ("layouts", models.JSONField(default=list)),
                ("due_at", models.DateTimeField(null=True, verbose_name="next try")),
                ("tried_at", models.DateTimeField(null=True, verbose_name="last try")),
                ("missing_since", models.DateTimeField(null=True)),
                ("tell_at", models.DateTimeField(null=True)),
                ("is_asked_for", models.BooleanField(default=False)),
                ("crashes", models.PositiveSmallIntegerField(default=0)),
                (
                    "pending",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="ingest.import",
                    ),
                ),
                (
                    "record",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="pulls",
                        to="ingest.import",
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="pulls",
                        to="ingest.filesource",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="filesource",
            constraint=models.UniqueConstraint(fields=("system", "name"), name="source_named_once"),
        ),
        migrations.AddConstraint(
            model_name="filesource",
            constraint=models.CheckConstraint(
                condition=models.Q(("url", ""), ("folder", ""), _connector="XOR"),
                name="source_is_address_or_folder",
            ),
        ),
        migrations.AddConstraint(
            model_name="pull",
            constraint=models.UniqueConstraint(fields=("source", "name"), name="pull_once"),
        ),
    ]
