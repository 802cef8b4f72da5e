import django.core.serializers.json
import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("stations", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Feed",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "url",
                    models.URLField(
                        max_length=1000,
                        validators=[django.core.validators.URLValidator(["http", "https"])],
                        verbose_name="address of gbfs.json",
                    ),
                ),
                (
                    "authorization",
                    models.CharField(
                        blank=True,
                        help_text="Only if the feed asks for one, such as “Bearer” and a token.",
                        max_length=2000,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[ -~]*\\Z", "Use plain ASCII on one line."
                            )
                        ],
                        verbose_name="Authorization header",
                    ),
                ),
                ("enabled", models.BooleanField(default=True, verbose_name="polled")),
                (
                    "polled_at",
                    models.DateTimeField(editable=False, null=True, verbose_name="last asked"),
                ),
                (
                    "status_at",
                    models.DateTimeField(editable=False, null=True, verbose_name="newest status"),
                ),
                ("error", models.TextField(blank=True, editable=False, verbose_name="last error")),
                (
                    "warnings",
                    models.JSONField(default=list, editable=False, verbose_name="warnings"),
                ),
                ("cache", models.JSONField(default=dict, editable=False)),
                (
                    "system",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="feed",
                        to="stations.system",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Import",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("slug", models.SlugField(editable=False)),
                ("label", models.CharField(max_length=300, verbose_name="files")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("running", "Running"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                            ("undone", "Undone"),
                        ],
                        default="running",
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("error", models.TextField(blank=True, verbose_name="error")),
                ("started_at", models.DateTimeField(auto_now_add=True, verbose_name="started")),
                (
                    "finished_at",
                    models.DateTimeField(blank=True, null=True, verbose_name="finished"),
                ),
                (
                    "journal",
                    models.JSONField(
                        default=list,
                        editable=False,
                        encoder=django.core.serializers.json.DjangoJSONEncoder,
                    ),
                ),
                ("shared_rows", models.BinaryField(default=b"")),
                (
                    "system",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="imports",
                        to="stations.system",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="ImportedFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.TextField(verbose_name="file")),
                ("checksum", models.CharField(blank=True, max_length=64, verbose_name="SHA-256")),
                ("kind", models.CharField(max_length=20, verbose_name="holds")),
                ("header", models.JSONField(default=list, verbose_name="header")),
                ("columns", models.JSONField(default=dict, verbose_name="columns as understood")),
                ("counts", models.JSONField(default=dict, verbose_name="counts")),
                ("warnings", models.JSONField(default=list, verbose_name="warnings")),
                ("skipped", models.JSONField(default=list, verbose_name="skipped rows")),
                (
                    "source",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="files",
                        to="ingest.import",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="ColumnMapping",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("signature", models.CharField(editable=False, max_length=64)),
                ("header", models.JSONField(verbose_name="header")),
                ("columns", models.JSONField(verbose_name="columns")),
                (
                    "system",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="column_mappings",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("system", "signature"), name="mapping_one_a_header"
                    )
                ],
            },
        ),
    ]
