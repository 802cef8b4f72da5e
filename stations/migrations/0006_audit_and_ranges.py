import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0005_learned_times"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AlterField(
            model_name="carrier",
            name="capacity",
            field=models.PositiveSmallIntegerField(
                default=20,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="capacity",
            ),
        ),
        migrations.AlterField(
            model_name="carrier",
            name="start_load",
            field=models.PositiveSmallIntegerField(
                default=0,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="bikes on board at the start",
            ),
        ),
        migrations.AlterField(
            model_name="dockcount",
            name="docks",
            field=models.PositiveIntegerField(
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="docks",
            ),
        ),
        migrations.AlterField(
            model_name="road",
            name="km",
            field=models.FloatField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(2000),
                ],
                verbose_name="kilometres",
            ),
        ),
        migrations.AlterField(
            model_name="road",
            name="seconds",
            field=models.FloatField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(172800),
                ],
                verbose_name="seconds",
            ),
        ),
        migrations.AlterField(
            model_name="station",
            name="bikes",
            field=models.PositiveIntegerField(
                blank=True,
                help_text="The stock at the start of service where there is no recent reading.",
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="morning bikes",
            ),
        ),
        migrations.AlterField(
            model_name="station",
            name="docks",
            field=models.PositiveIntegerField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="docks",
            ),
        ),
        migrations.AlterField(
            model_name="station",
            name="lat",
            field=models.FloatField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(-90),
                    django.core.validators.MaxValueValidator(90),
                ],
                verbose_name="latitude",
            ),
        ),
        migrations.AlterField(
            model_name="station",
            name="lon",
            field=models.FloatField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(-180),
                    django.core.validators.MaxValueValidator(180),
                ],
                verbose_name="longitude",
            ),
        ),
        migrations.AlterField(
            model_name="statusreading",
            name="bikes",
            field=models.PositiveIntegerField(
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="bikes",
            ),
        ),
        migrations.AlterField(
            model_name="statusreading",
            name="disabled_bikes",
            field=models.PositiveSmallIntegerField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="disabled bikes",
            ),
        ),
        migrations.AlterField(
            model_name="statusreading",
            name="disabled_docks",
            field=models.PositiveSmallIntegerField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="disabled docks",
            ),
        ),
        migrations.AlterField(
            model_name="statusreading",
            name="ebikes",
            field=models.PositiveSmallIntegerField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="of which e-bikes",
            ),
        ),
        migrations.AlterField(
            model_name="statusreading",
            name="free_docks",
            field=models.PositiveIntegerField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="free docks",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="cost_per_km",
            field=models.FloatField(
                default=0.25,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(1000000000),
                ],
                verbose_name="cost of a kilometre",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="cost_per_stop",
            field=models.FloatField(
                default=0.1,
                help_text="Raise it for fewer, larger stops.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(1000000000),
                ],
                verbose_name="cost of a stop",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="cost_per_truck_day",
            field=models.FloatField(
                default=200,
                help_text="For the fleet-size study.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(1000000000),
                ],
                verbose_name="daily cost of a truck and crew",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="detour_factor",
            field=models.FloatField(
                default=1.3,
                help_text="Road distance over straight-line distance.",
                validators=[
                    django.core.validators.MinValueValidator(1),
                    django.core.validators.MaxValueValidator(10),
                ],
                verbose_name="detour factor",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="flat_below_percent",
            field=models.PositiveSmallIntegerField(
                default=15,
                help_text="Nobody can ride the bike, and it blocks a dock.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(100),
                ],
                verbose_name="a battery is flat below (%)",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="parking_seconds",
            field=models.PositiveIntegerField(
                default=240,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(7200),
                ],
                verbose_name="seconds to park",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="peak_surcharge",
            field=models.FloatField(
                default=0,
                help_text="For rides from 07–10 h and 16–19 h.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(1000000000),
                ],
                verbose_name="peak surcharge",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="price_per_half_hour",
            field=models.FloatField(
                default=2,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(1000000000),
                ],
                verbose_name="price of each further half hour",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="rides_per_subscription",
            field=models.FloatField(
                default=40,
                help_text="The fee over these rides is what a ride's first half hour earns.",
                validators=[
                    django.core.validators.MinValueValidator(0.1),
                    django.core.validators.MaxValueValidator(100000),
                ],
                verbose_name="rides per subscription",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="seconds_per_bike",
            field=models.PositiveIntegerField(
                default=30,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(1800),
                ],
                verbose_name="seconds to move a bike",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="service_level",
            field=models.FloatField(
                default=90,
                help_text="The share of service time in which a station should have a bike and a dock.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(100),
                ],
                verbose_name="service level (%)",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="speed_kmh",
            field=models.FloatField(
                default=20,
                validators=[
                    django.core.validators.MinValueValidator(1),
                    django.core.validators.MaxValueValidator(200),
                ],
                verbose_name="truck speed (km/h)",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="subscription_fee",
            field=models.FloatField(
                default=80,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(1000000000),
                ],
                verbose_name="subscription fee",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="swap_below_percent",
            field=models.PositiveSmallIntegerField(
                default=50,
                help_text="Fuller ones are left alone.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(100),
                ],
                verbose_name="swap batteries below (%)",
            ),
        ),
        migrations.AlterField(
            model_name="system",
            name="value_per_failure",
            field=models.FloatField(
                default=2,
                help_text="What it is worth to spare one rider an empty or a full station.",
                validators=[
                    django.core.validators.MinValueValidator(0.001),
                    django.core.validators.MaxValueValidator(1000000000),
                ],
                verbose_name="value of a failure",
            ),
        ),
        migrations.AlterField(
            model_name="upkeepcount",
            name="broken",
            field=models.PositiveSmallIntegerField(
                default=0,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="broken bikes",
            ),
        ),
        migrations.AlterField(
            model_name="upkeepcount",
            name="flat",
            field=models.PositiveSmallIntegerField(
                default=0,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="flat batteries",
            ),
        ),
        migrations.AlterField(
            model_name="upkeepcount",
            name="low",
            field=models.PositiveSmallIntegerField(
                default=0,
                help_text="Worth a swap, but not yet flat.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="low batteries",
            ),
        ),
        migrations.AlterField(
            model_name="upkeepcount",
            name="unexplained",
            field=models.PositiveSmallIntegerField(
                default=0,
                help_text="Either broken or flat.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="disabled for an unknown cause",
            ),
        ),
        migrations.AlterField(
            model_name="vehicletype",
            name="range_metres",
            field=models.FloatField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(2000000),
                ],
                verbose_name="range on a full battery (m)",
            ),
        ),
        migrations.CreateModel(
            name="AuditEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="time"),
                ),
                ("actor", models.CharField(max_length=200, verbose_name="who")),
                (
                    "via",
                    models.CharField(
                        choices=[
                            ("site", "Site"),
                            ("admin", "Admin"),
                            ("api", "API"),
                            ("command", "Command"),
                            ("automatic", "Automatic"),
                        ],
                        max_length=10,
                        verbose_name="through",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("settings", "Settings"),
                            ("staff", "Staff"),
                            ("token", "Token"),
                            ("station", "Station"),
                            ("truck", "Truck"),
                            ("contract", "Contract"),
                            ("import", "Import"),
                        ],
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                ("name", models.CharField(max_length=300, verbose_name="name")),
                (
                    "action",
                    models.CharField(
                        choices=[
                            ("added", "Added"),
                            ("changed", "Changed"),
                            ("removed", "Removed"),
                            ("merged", "Merged"),
                            ("undone", "Undone"),
                            ("link_made", "Password link made"),
                        ],
                        max_length=10,
                        verbose_name="action",
                    ),
                ),
                ("changes", models.JSONField(default=list, verbose_name="changes")),
                (
                    "system",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="audit_entries",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "audit entries",
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Identity",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("issuer", models.CharField(max_length=255, verbose_name="provider")),
                ("subject", models.CharField(max_length=255, verbose_name="id at the provider")),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="identities",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "identities",
                "constraints": [
                    models.UniqueConstraint(fields=("issuer", "subject"), name="identity_unique"),
                    models.UniqueConstraint(fields=("issuer", "user"), name="identity_one_a_user"),
                ],
            },
        ),
    ]
