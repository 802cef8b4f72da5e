import datetime

import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import stations.models.system


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Carrier",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                ("capacity", models.PositiveSmallIntegerField(default=20, verbose_name="capacity")),
                (
                    "start_load",
                    models.PositiveSmallIntegerField(
                        default=0, verbose_name="bikes on board at the start"
                    ),
                ),
                ("active", models.BooleanField(default=True, verbose_name="in the fleet")),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="HiddenBatch",
            fields=[
                ("batch", models.PositiveIntegerField(primary_key=True, serialize=False)),
            ],
        ),
        migrations.CreateModel(
            name="Station",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.CharField(max_length=200, verbose_name="operator's id")),
                ("name", models.CharField(blank=True, max_length=300, verbose_name="name")),
                ("lat", models.FloatField(blank=True, null=True, verbose_name="latitude")),
                ("lon", models.FloatField(blank=True, null=True, verbose_name="longitude")),
                ("docks", models.PositiveIntegerField(blank=True, null=True, verbose_name="docks")),
                (
                    "bikes",
                    models.PositiveIntegerField(
                        blank=True,
                        help_text="The stock at the start of service where there is no recent reading.",
                        null=True,
                        verbose_name="morning bikes",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("public", "Public"), ("depot", "Depot"), ("test", "Test")],
                        default="public",
                        help_text="Depots and test stations have no demand. Trucks may start and end at them.",
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                (
                    "closed",
                    models.BooleanField(
                        default=False,
                        help_text="Trucks are not sent to a closed station.",
                        verbose_name="closed",
                    ),
                ),
                (
                    "group",
                    models.CharField(
                        blank=True,
                        help_text="For the clustered method.",
                        max_length=100,
                        verbose_name="group",
                    ),
                ),
                ("listed", models.BooleanField(default=True, editable=False)),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Shift",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("starts", models.TimeField(verbose_name="starts")),
                (
                    "ends",
                    models.TimeField(
                        help_text="A time before the start means the next day.", verbose_name="ends"
                    ),
                ),
                (
                    "weekdays",
                    models.CharField(
                        default="1234567",
                        help_text="1 is Monday: 12345 means working days.",
                        max_length=7,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[1-7]+$", "Give digits from 1 (Monday) to 7 (Sunday)."
                            )
                        ],
                        verbose_name="days of the week",
                    ),
                ),
                (
                    "date",
                    models.DateField(
                        blank=True,
                        help_text="Shifts with a date replace the weekly ones on that date.",
                        null=True,
                        verbose_name="only on",
                    ),
                ),
                (
                    "carrier",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="shifts",
                        to="stations.carrier",
                    ),
                ),
            ],
            options={
                "ordering": ["starts"],
            },
        ),
        migrations.CreateModel(
            name="Break",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("starts", models.TimeField(verbose_name="starts")),
                ("ends", models.TimeField(verbose_name="ends")),
                (
                    "shift",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="breaks",
                        to="stations.shift",
                    ),
                ),
            ],
            options={
                "ordering": ["starts"],
            },
        ),
        migrations.CreateModel(
            name="Road",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("batch", models.PositiveIntegerField(editable=False, null=True)),
                ("km", models.FloatField(blank=True, null=True, verbose_name="kilometres")),
                ("seconds", models.FloatField(blank=True, null=True, verbose_name="seconds")),
                (
                    "destination",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
                (
                    "origin",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="DockCount",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("since", models.DateField(verbose_name="since")),
                ("docks", models.PositiveIntegerField(verbose_name="docks")),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="dock_counts",
                        to="stations.station",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="carrier",
            name="end_station",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="+",
                to="stations.station",
                verbose_name="ends at",
            ),
        ),
        migrations.AddField(
            model_name="carrier",
            name="start_station",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="+",
                to="stations.station",
                verbose_name="starts at",
            ),
        ),
        migrations.CreateModel(
            name="StatusReading",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("batch", models.PositiveIntegerField(editable=False, null=True)),
                ("at", models.DateTimeField(verbose_name="time")),
                ("bikes", models.PositiveIntegerField(verbose_name="bikes")),
                (
                    "free_docks",
                    models.PositiveIntegerField(blank=True, null=True, verbose_name="free docks"),
                ),
                ("is_open", models.BooleanField(default=True, verbose_name="open")),
                (
                    "station",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="readings",
                        to="stations.station",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="System",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "slug",
                    models.SlugField(
                        help_text="Used in addresses.", unique=True, verbose_name="short name"
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "timezone",
                    models.CharField(
                        max_length=64,
                        validators=[stations.models.system.validate_timezone],
                        verbose_name="time zone",
                    ),
                ),
                (
                    "holiday_region",
                    models.CharField(
                        blank=True,
                        help_text="A country code, or country and region, such as FR or US-MA.",
                        max_length=16,
                        verbose_name="public holidays",
                    ),
                ),
                (
                    "opens",
                    models.TimeField(default=datetime.time(5, 0), verbose_name="service starts"),
                ),
                (
                    "closes",
                    models.TimeField(
                        default=datetime.time(0, 0),
                        help_text="A time at or before the start means the next day.",
                        verbose_name="service ends",
                    ),
                ),
                ("speed_kmh", models.FloatField(default=20, verbose_name="truck speed (km/h)")),
                (
                    "detour_factor",
                    models.FloatField(
                        default=1.3,
                        help_text="Road distance over straight-line distance.",
                        verbose_name="detour factor",
                    ),
                ),
                (
                    "parking_seconds",
                    models.PositiveIntegerField(default=240, verbose_name="seconds to park"),
                ),
                (
                    "seconds_per_bike",
                    models.PositiveIntegerField(default=30, verbose_name="seconds to move a bike"),
                ),
                (
                    "value_per_failure",
                    models.FloatField(
                        default=2,
                        help_text="What it is worth to spare one rider an empty or a full station.",
                        verbose_name="value of a failure",
                    ),
                ),
                (
                    "cost_per_km",
                    models.FloatField(default=0.25, verbose_name="cost of a kilometre"),
                ),
                (
                    "cost_per_stop",
                    models.FloatField(
                        default=0.1,
                        help_text="Raise it for fewer, larger stops.",
                        verbose_name="cost of a stop",
                    ),
                ),
                (
                    "cost_per_truck_day",
                    models.FloatField(
                        default=200,
                        help_text="For the fleet-size study.",
                        verbose_name="daily cost of a truck and crew",
                    ),
                ),
                (
                    "service_level",
                    models.FloatField(
                        default=90,
                        help_text="The share of service time in which a station should have a bike and a dock.",
                        verbose_name="service level (%)",
                    ),
                ),
                (
                    "subscription_fee",
                    models.FloatField(default=80, verbose_name="subscription fee"),
                ),
                (
                    "rides_per_subscription",
                    models.FloatField(
                        default=40,
                        help_text="The fee over these rides is what a ride's first half hour earns.",
                        verbose_name="rides per subscription",
                    ),
                ),
                (
                    "price_per_half_hour",
                    models.FloatField(default=2, verbose_name="price of each further half hour"),
                ),
                (
                    "peak_surcharge",
                    models.FloatField(
                        default=0,
                        help_text="For rides from 07–10 h and 16–19 h.",
                        verbose_name="peak surcharge",
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("detour_factor__gte", 1), ("speed_kmh__gt", 0)),
                        name="system_trucks_move",
                        violation_error_message="The speed must be above 0, and the detour at least 1.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("value_per_failure__gt", 0)),
                        name="system_failures_have_value",
                        violation_error_message="The value of a failure must be above 0.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("cost_per_km__gte", 0),
                            ("cost_per_stop__gte", 0),
                            ("cost_per_truck_day__gte", 0),
                        ),
                        name="system_costs_not_negative",
                        violation_error_message="Costs cannot be negative.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("peak_surcharge__gte", 0),
                            ("price_per_half_hour__gte", 0),
                            ("rides_per_subscription__gt", 0),
                            ("subscription_fee__gte", 0),
                        ),
                        name="system_prices_not_negative",
                        violation_error_message="Prices cannot be negative, and a subscription needs some rides.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("service_level__range", (0, 100))),
                        name="system_service_level_is_percent",
                        violation_error_message="The service level lies between 0 and 100.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="StationAlias",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("id", "Id"),
                            ("name", "Name"),
                            ("merged", "Id of a merged station"),
                        ],
                        default="id",
                        max_length=40,
                        verbose_name="kind",
                    ),
                ),
                ("value", models.CharField(max_length=300, verbose_name="value")),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="aliases",
                        to="stations.station",
                    ),
                ),
                (
                    "system",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "station aliases",
            },
        ),
        migrations.AddField(
            model_name="station",
            name="system",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="stations",
                to="stations.system",
            ),
        ),
        migrations.CreateModel(
            name="Membership",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("viewer", "Viewer"),
                            ("driver", "Driver"),
                            ("dispatcher", "Dispatcher"),
                            ("manager", "Manager"),
                        ],
                        max_length=12,
                        verbose_name="role",
                    ),
                ),
                (
                    "carrier",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.carrier",
                        verbose_name="truck",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="memberships",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "system",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="%(class)ss",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="carrier",
            name="system",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="carriers",
                to="stations.system",
            ),
        ),
        migrations.CreateModel(
            name="Token",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("viewer", "Viewer"),
                            ("driver", "Driver"),
                            ("dispatcher", "Dispatcher"),
                            ("manager", "Manager"),
                        ],
                        max_length=12,
                        verbose_name="role",
                    ),
                ),
                ("name", models.CharField(blank=True, max_length=100, verbose_name="name")),
                (
                    "prefix",
                    models.CharField(editable=False, max_length=16, verbose_name="begins with"),
                ),
                ("digest", models.CharField(editable=False, max_length=64, unique=True)),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="created")),
                (
                    "last_used_at",
                    models.DateTimeField(editable=False, null=True, verbose_name="last used"),
                ),
                (
                    "revoked_at",
                    models.DateTimeField(editable=False, null=True, verbose_name="revoked"),
                ),
                (
                    "carrier",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.carrier",
                        verbose_name="truck",
                    ),
                ),
                (
                    "created_by",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "system",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="%(class)ss",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Trip",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("batch", models.PositiveIntegerField(editable=False, null=True)),
                ("started_at", models.DateTimeField(verbose_name="start")),
                ("ended_at", models.DateTimeField(verbose_name="end")),
                ("reference", models.BigIntegerField(editable=False, null=True)),
                (
                    "end_station",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
                (
                    "start_station",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
                (
                    "system",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="trips",
                        to="stations.system",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="shift",
            constraint=models.CheckConstraint(
                condition=models.Q(("weekdays", ""), _negated=True), name="shift_has_weekdays"
            ),
        ),
        migrations.AddConstraint(
            model_name="break",
            constraint=models.CheckConstraint(
                condition=models.Q(("starts", models.F("ends")), _negated=True),
                name="break_has_length",
                violation_error_message="A break must end at another time than it starts.",
            ),
        ),
        migrations.AddConstraint(
            model_name="road",
            constraint=models.CheckConstraint(
                condition=models.Q(("km__gte", 0), ("seconds__gte", 0)), name="road_not_negative"
            ),
        ),
        migrations.AddConstraint(
            model_name="dockcount",
            constraint=models.UniqueConstraint(
                fields=("station", "since"), name="dock_count_one_a_day"
            ),
        ),
        migrations.AddConstraint(
            model_name="statusreading",
            constraint=models.UniqueConstraint(fields=("station", "at"), name="reading_unique"),
        ),
        migrations.AddConstraint(
            model_name="stationalias",
            constraint=models.UniqueConstraint(
                fields=("station", "kind", "value"), name="alias_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="station",
            constraint=models.UniqueConstraint(
                fields=("system", "code"), name="station_code_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="station",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("lat__isnull", True), ("lon__isnull", True)),
                    models.Q(
                        ("lat__isnull", False),
                        ("lon__isnull", False),
                        ("lat__range", (-90, 90)),
                        ("lon__range", (-180, 180)),
                    ),
                    _connector="OR",
                ),
                name="station_position_on_earth",
                violation_error_message="Give both a latitude and a longitude, in degrees.",
            ),
        ),
        migrations.AddConstraint(
            model_name="station",
            constraint=models.CheckConstraint(
                condition=models.Q(("bikes__lte", models.F("docks"))),
                name="station_bikes_fit_docks",
                violation_error_message="A station cannot hold more bikes than it has docks.",
            ),
        ),
        migrations.AddConstraint(
            model_name="membership",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("carrier__isnull", False), ("role", "driver")),
                    models.Q(
                        models.Q(("role", "driver"), _negated=True), ("carrier__isnull", True)
                    ),
                    _connector="OR",
                ),
                name="membership_drivers_have_a_truck",
                violation_error_message="A driver needs a truck, and other roles have none.",
            ),
        ),
        migrations.AddConstraint(
            model_name="membership",
            constraint=models.UniqueConstraint(fields=("system", "user"), name="membership_unique"),
        ),
        migrations.AddConstraint(
            model_name="carrier",
            constraint=models.UniqueConstraint(
                fields=("system", "name"),
                name="carrier_name_unique",
                violation_error_message="The system already has a truck of that name.",
            ),
        ),
        migrations.AddConstraint(
            model_name="carrier",
            constraint=models.CheckConstraint(
                condition=models.Q(("capacity__gte", 1)),
                name="carrier_holds_bikes",
                violation_error_message="A truck must hold at least one bike.",
            ),
        ),
        migrations.AddConstraint(
            model_name="carrier",
            constraint=models.CheckConstraint(
                condition=models.Q(("start_load__lte", models.F("capacity"))),
                name="carrier_load_fits",
                violation_error_message="A truck cannot start with more bikes than it holds.",
            ),
        ),
        migrations.AddConstraint(
            model_name="token",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("carrier__isnull", False), ("role", "driver")),
                    models.Q(
                        models.Q(("role", "driver"), _negated=True), ("carrier__isnull", True)
                    ),
                    _connector="OR",
                ),
                name="token_drivers_have_a_truck",
                violation_error_message="A driver needs a truck, and other roles have none.",
            ),
        ),
        migrations.AddIndex(
            model_name="trip",
            index=models.Index(fields=["system", "started_at"], name="trip_by_start"),
        ),
        migrations.AddConstraint(
            model_name="trip",
            constraint=models.CheckConstraint(
                condition=models.Q(("ended_at__gte", models.F("started_at"))),
                name="trip_ends_after_start",
            ),
        ),
        migrations.AddConstraint(
            model_name="trip",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("start_station__isnull", False),
                    ("end_station__isnull", False),
                    _connector="OR",
                ),
                name="trip_has_a_station",
            ),
        ),
    ]
