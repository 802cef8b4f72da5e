import datetime

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import planning.models.plans


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("stations", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Process",
            fields=[
                (
                    "name",
                    models.CharField(
                        max_length=300, primary_key=True, serialize=False, verbose_name="name"
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        choices=[("worker", "Worker"), ("scheduler", "Scheduler")],
                        max_length=10,
                        verbose_name="role",
                    ),
                ),
                ("host", models.CharField(max_length=255, verbose_name="machine")),
                ("queues", models.JSONField(blank=True, default=list, verbose_name="queues")),
                ("key_mark", models.CharField(editable=False, max_length=64)),
                ("seen_at", models.DateTimeField(verbose_name="last heard from")),
            ],
            options={
                "verbose_name_plural": "processes",
            },
        ),
        migrations.CreateModel(
            name="Plan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="service date")),
                ("version", models.PositiveIntegerField(verbose_name="version")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting for approval"),
                            ("published", "Published"),
                            ("superseded", "Superseded"),
                        ],
                        default="waiting",
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("published_at", models.DateTimeField(blank=True, null=True)),
                ("reason", models.TextField(blank=True, verbose_name="why this version")),
                ("notes", models.JSONField(blank=True, default=list, verbose_name="notes")),
                ("replan_due", models.TextField(blank=True, verbose_name="why a replan is due")),
                (
                    "avoided",
                    models.JSONField(
                        blank=True, default=dict, verbose_name="stations to stay away from"
                    ),
                ),
                ("method", models.CharField(max_length=16, verbose_name="method")),
                (
                    "backend",
                    models.CharField(blank=True, max_length=16, verbose_name="solver back end"),
                ),
                (
                    "fallback_reason",
                    models.TextField(blank=True, verbose_name="reason for the back end"),
                ),
                (
                    "profit",
                    models.FloatField(
                        blank=True, null=True, verbose_name="profit in the paper's model"
                    ),
                ),
                (
                    "profit_bound",
                    models.FloatField(blank=True, null=True, verbose_name="bound on that profit"),
                ),
                ("seconds", models.FloatField(default=0, verbose_name="seconds to solve")),
                ("expected_from", models.DateTimeField(verbose_name="expectations count from")),
                ("expected_failures", models.FloatField(verbose_name="failures expected")),
                (
                    "expected_failures_without",
                    models.FloatField(verbose_name="failures expected without trucks"),
                ),
                (
                    "based_on",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="planning.plan",
                        verbose_name="revises",
                    ),
                ),
                (
                    "created_by",
                    models.ForeignKey(
                        blank=True,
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
                        related_name="plans",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "ordering": ["-date", "-version"],
            },
        ),
        migrations.CreateModel(
            name="Route",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("starts_at", models.DateTimeField(verbose_name="shift starts")),
                ("ends_at", models.DateTimeField(verbose_name="shift ends")),
                ("breaks", models.JSONField(blank=True, default=list, verbose_name="breaks")),
                (
                    "start_load",
                    models.PositiveSmallIntegerField(
                        default=0, verbose_name="bikes on board at the start"
                    ),
                ),
                ("distance_km", models.FloatField(default=0, verbose_name="kilometres")),
                ("is_out", models.BooleanField(default=False, verbose_name="taken out of service")),
                (
                    "carrier",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.RESTRICT,
                        related_name="routes",
                        to="stations.carrier",
                    ),
                ),
                (
                    "end_station",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.RESTRICT,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="routes",
                        to="planning.plan",
                    ),
                ),
                (
                    "start_station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.RESTRICT,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
            ],
            options={
                "ordering": ["carrier_id"],
            },
        ),
        migrations.CreateModel(
            name="Run",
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
                            ("plan", "Plan"),
                            ("replan", "Replan"),
                            ("import", "Import"),
                            ("backtest", "Backtest"),
                            ("fleet_study", "Fleet-size study"),
                            ("experiments", "Experiments"),
                            ("results", "Measuring results"),
                        ],
                        max_length=16,
                        verbose_name="kind",
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("succeeded", "Succeeded"),
                            ("failed", "Failed"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="queued",
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("date", models.DateField(blank=True, null=True, verbose_name="service date")),
                (
                    "method",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("auto", "Automatic"),
                            ("search", "Search"),
                            ("greedy", "Greedy baseline"),
                            ("milp", "MILP"),
                            ("ldd", "Lagrangian decomposition"),
                            ("clustered", "Clustered"),
                        ],
                        max_length=16,
                        verbose_name="method",
                    ),
                ),
                (
                    "time_limit",
                    models.FloatField(blank=True, null=True, verbose_name="time limit (s)"),
                ),
                ("inputs", models.JSONField(blank=True, default=dict, verbose_name="inputs")),
                (
                    "trigger",
                    models.CharField(blank=True, max_length=200, verbose_name="started by"),
                ),
                ("key", models.CharField(blank=True, editable=False, max_length=100)),
                ("attempt", models.PositiveSmallIntegerField(default=0, verbose_name="attempt")),
                (
                    "crashes",
                    models.PositiveSmallIntegerField(default=0, verbose_name="attempts lost"),
                ),
                ("worker", models.CharField(blank=True, max_length=300, verbose_name="worker")),
                ("heartbeat_at", models.DateTimeField(blank=True, editable=False, null=True)),
                ("progress", models.FloatField(default=0, verbose_name="progress")),
                ("message", models.CharField(blank=True, max_length=300, verbose_name="doing")),
                ("log", models.TextField(blank=True, verbose_name="log")),
                ("error", models.TextField(blank=True, verbose_name="error")),
                (
                    "backend",
                    models.CharField(blank=True, max_length=16, verbose_name="solver back end"),
                ),
                (
                    "fallback_reason",
                    models.TextField(blank=True, verbose_name="reason for the back end"),
                ),
                ("result", models.JSONField(blank=True, default=dict, verbose_name="result")),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "queued_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                ("started_at", models.DateTimeField(blank=True, null=True)),
                ("finished_at", models.DateTimeField(blank=True, null=True)),
                (
                    "started_by",
                    models.ForeignKey(
                        blank=True,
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
                        related_name="runs",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.AddField(
            model_name="plan",
            name="run",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="plans",
                to="planning.run",
            ),
        ),
        migrations.CreateModel(
            name="Notice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("text", models.TextField(verbose_name="text")),
                ("key", models.CharField(blank=True, editable=False, max_length=100)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "mail_due_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, editable=False, null=True
                    ),
                ),
                (
                    "dismissed_at",
                    models.DateTimeField(blank=True, null=True, verbose_name="dismissed"),
                ),
                (
                    "dismissed_by",
                    models.ForeignKey(
                        blank=True,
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
                        related_name="notices",
                        to="stations.system",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="notices",
                        to="planning.run",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Schedule",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "enabled",
                    models.BooleanField(default=True, verbose_name="plan and replan automatically"),
                ),
                (
                    "enabled_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                (
                    "nightly_time",
                    models.TimeField(
                        default=datetime.time(3, 0),
                        help_text="Local time. It plans the next day of service to start.",
                        verbose_name="nightly plan at",
                    ),
                ),
                (
                    "nightly_method",
                    models.CharField(
                        choices=[
                            ("auto", "Automatic"),
                            ("search", "Search"),
                            ("greedy", "Greedy baseline"),
                            ("milp", "MILP"),
                            ("ldd", "Lagrangian decomposition"),
                            ("clustered", "Clustered"),
                        ],
                        default="auto",
                        max_length=16,
                        verbose_name="nightly method",
                    ),
                ),
                (
                    "nightly_time_limit",
                    models.FloatField(default=120, verbose_name="nightly time limit (s)"),
                ),
                (
                    "needs_approval",
                    models.BooleanField(
                        default=False,
                        help_text="Drivers see it only once a dispatcher has published it.",
                        verbose_name="a day's plan waits for approval",
                    ),
                ),
                (
                    "replan_minutes",
                    models.PositiveSmallIntegerField(
                        default=30,
                        help_text="With 0, only a dispatcher or a truck in trouble starts a replan.",
                        verbose_name="minutes between replans",
                    ),
                ),
                (
                    "replan_method",
                    models.CharField(
                        choices=[
                            ("auto", "Automatic"),
                            ("search", "Search"),
                            ("greedy", "Greedy baseline"),
                            ("milp", "MILP"),
                            ("ldd", "Lagrangian decomposition"),
                            ("clustered", "Clustered"),
                        ],
                        default="auto",
                        max_length=16,
                        verbose_name="replanning method",
                    ),
                ),
                (
                    "replan_time_limit",
                    models.FloatField(default=20, verbose_name="replanning time limit (s)"),
                ),
                (
                    "replans_need_approval",
                    models.BooleanField(default=False, verbose_name="replans wait for approval"),
                ),
                (
                    "poll_seconds",
                    models.PositiveSmallIntegerField(
                        default=60, verbose_name="seconds between feed polls"
                    ),
                ),
                (
                    "keep_status_days",
                    models.PositiveSmallIntegerField(
                        default=14,
                        help_text="Of older ones, one an hour stays, and those at which a station became or ceased to be empty, full or closed.",
                        verbose_name="days to keep every status reading",
                    ),
                ),
                ("thinned_until", models.DateTimeField(editable=False, null=True)),
                (
                    "system",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="schedule",
                        to="stations.system",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Stop",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("position", models.PositiveIntegerField(verbose_name="position")),
                (
                    "key",
                    models.CharField(
                        db_index=True,
                        default=planning.models.plans.new_stop_key,
                        max_length=16,
                        verbose_name="id",
                    ),
                ),
                ("arrival", models.DateTimeField(verbose_name="arrival")),
                ("departure", models.DateTimeField(verbose_name="departure")),
                (
                    "drive_seconds",
                    models.PositiveIntegerField(default=0, verbose_name="seconds to drive here"),
                ),
                ("drive_km", models.FloatField(default=0, verbose_name="kilometres to here")),
                ("pickup", models.PositiveSmallIntegerField(default=0, verbose_name="pick up")),
                ("dropoff", models.PositiveSmallIntegerField(default=0, verbose_name="drop off")),
                (
                    "target",
                    models.PositiveIntegerField(blank=True, null=True, verbose_name="target stock"),
                ),
                ("load_after", models.PositiveSmallIntegerField(verbose_name="load after")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("planned", "Planned"),
                            ("arrived", "Arrived"),
                            ("done", "Done"),
                            ("skipped", "Skipped"),
                        ],
                        default="planned",
                        max_length=8,
                        verbose_name="state",
                    ),
                ),
                ("pinned", models.BooleanField(default=False, verbose_name="pinned")),
                (
                    "arrived_at",
                    models.DateTimeField(blank=True, null=True, verbose_name="really arrived"),
                ),
                (
                    "finished_at",
                    models.DateTimeField(
                        blank=True, null=True, verbose_name="really done or skipped"
                    ),
                ),
                (
                    "moved",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="bikes really moved"
                    ),
                ),
                ("skip_reason", models.TextField(blank=True, verbose_name="why it was skipped")),
                (
                    "saves",
                    models.FloatField(default=0, verbose_name="failures saved at the station"),
                ),
                (
                    "trouble_at",
                    models.DateTimeField(
                        blank=True, null=True, verbose_name="likely empty or full by"
                    ),
                ),
                (
                    "route",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="stops",
                        to="planning.route",
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.RESTRICT,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
            ],
            options={
                "ordering": ["position"],
            },
        ),
        migrations.CreateModel(
            name="SystemDay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("rentals", models.PositiveIntegerField(default=0)),
                ("returns", models.PositiveIntegerField(default=0)),
                ("minutes_seen", models.FloatField(default=0)),
                ("minutes_empty", models.FloatField(default=0)),
                ("minutes_full", models.FloatField(default=0)),
                ("times_empty", models.PositiveIntegerField(default=0)),
                ("times_full", models.PositiveIntegerField(default=0)),
                ("lost_rentals", models.FloatField(default=0)),
                ("failed_returns", models.FloatField(default=0)),
                ("date", models.DateField()),
                (
                    "system",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="measured_days",
                        to="stations.system",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="StationDay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("rentals", models.PositiveIntegerField(default=0)),
                ("returns", models.PositiveIntegerField(default=0)),
                ("minutes_seen", models.FloatField(default=0)),
                ("minutes_empty", models.FloatField(default=0)),
                ("minutes_full", models.FloatField(default=0)),
                ("times_empty", models.PositiveIntegerField(default=0)),
                ("times_full", models.PositiveIntegerField(default=0)),
                ("lost_rentals", models.FloatField(default=0)),
                ("failed_returns", models.FloatField(default=0)),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
                (
                    "day",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="stations",
                        to="planning.systemday",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="DayForecast",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="service date")),
                ("arrays", models.BinaryField()),
                ("updated_at", models.DateTimeField(auto_now=True)),
                (
                    "system",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="day_forecasts",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("system", "date"), name="day_forecast_one_a_day"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="ForecastTrial",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="service date")),
                ("first", models.DateField(verbose_name="first day compared")),
                ("last", models.DateField(verbose_name="last day compared")),
                ("days", models.PositiveSmallIntegerField(verbose_name="days compared")),
                ("pooled_error", models.FloatField(verbose_name="error of the pooled means")),
                ("forecast_error", models.FloatField(verbose_name="error of the forecast")),
                (
                    "outages",
                    models.PositiveIntegerField(
                        default=0, verbose_name="empty or full spells corrected for"
                    ),
                ),
                (
                    "system",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="forecast_trials",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "ordering": ["-date"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("system", "date"), name="forecast_trial_one_a_day"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Report",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("client_id", models.CharField(max_length=100, verbose_name="sender's id")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("arrived", "Arrived"),
                            ("done", "Done"),
                            ("skipped", "Skipped"),
                            ("position", "Position"),
                        ],
                        max_length=8,
                        verbose_name="kind",
                    ),
                ),
                ("date", models.DateField(verbose_name="service date")),
                ("at", models.DateTimeField(verbose_name="time")),
                ("received_at", models.DateTimeField(auto_now_add=True, verbose_name="received")),
                ("stop_key", models.CharField(blank=True, max_length=16, verbose_name="stop")),
                (
                    "bikes",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="bikes moved"
                    ),
                ),
                ("reason", models.TextField(blank=True, verbose_name="reason")),
                ("lat", models.FloatField(blank=True, null=True, verbose_name="latitude")),
                ("lon", models.FloatField(blank=True, null=True, verbose_name="longitude")),
                (
                    "load",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="bikes on board"
                    ),
                ),
                (
                    "carrier",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="reports",
                        to="stations.carrier",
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
                "indexes": [
                    models.Index(
                        condition=models.Q(("lat__isnull", False)),
                        fields=["carrier", "date", "at"],
                        name="report_positions",
                    ),
                    models.Index(
                        condition=models.Q(("load__isnull", False)),
                        fields=["carrier", "date", "at"],
                        name="report_loads",
                    ),
                    models.Index(
                        condition=models.Q(("kind", "position"), _negated=True),
                        fields=["carrier", "date"],
                        name="report_stops",
                    ),
                ],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("carrier", "client_id"), name="report_counts_once"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("kind", "position"), ("stop_key", "")),
                            models.Q(
                                models.Q(("kind", "position"), _negated=True),
                                models.Q(("stop_key", ""), _negated=True),
                            ),
                            _connector="OR",
                        ),
                        name="report_names_its_stop",
                    ),
                    models.CheckConstraint(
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
                        name="report_position_on_earth",
                    ),
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="route",
            constraint=models.UniqueConstraint(
                fields=("plan", "carrier"), name="route_one_a_carrier"
            ),
        ),
        migrations.AddIndex(
            model_name="run",
            index=models.Index(fields=["state"], name="run_by_state"),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.CheckConstraint(
                condition=models.Q(("progress__range", (0, 1))), name="run_progress_is_share"
            ),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(
                condition=models.Q(("key", ""), _negated=True),
                fields=("system", "key"),
                name="run_scheduled_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="plan",
            constraint=models.UniqueConstraint(
                fields=("system", "date", "version"), name="plan_version_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="plan",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "published")),
                fields=("system", "date"),
                name="plan_one_published_a_day",
            ),
        ),
        migrations.AddConstraint(
            model_name="notice",
            constraint=models.UniqueConstraint(
                condition=models.Q(("key", ""), _negated=True),
                fields=("system", "key"),
                name="notice_given_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="schedule",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("nightly_time_limit__gt", 0),
                    ("nightly_time_limit__lte", 21600),
                    ("replan_time_limit__gt", 0),
                    ("replan_time_limit__lte", 21600),
                ),
                name="schedule_time_limits_in_range",
                violation_error_message="A time limit must be above 0 and at most six hours.",
            ),
        ),
        migrations.AddConstraint(
            model_name="schedule",
            constraint=models.CheckConstraint(
                condition=models.Q(("poll_seconds__gte", 10)),
                name="schedule_polls_politely",
                violation_error_message="Leave at least 10 seconds between polls.",
            ),
        ),
        migrations.AddConstraint(
            model_name="schedule",
            constraint=models.CheckConstraint(
                condition=models.Q(("keep_status_days__gte", 2)),
                name="schedule_keeps_recent_status",
                violation_error_message="Keep every reading for at least two days.",
            ),
        ),
        migrations.AddConstraint(
            model_name="stop",
            constraint=models.UniqueConstraint(
                fields=("route", "position"), name="stop_position_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="stop",
            constraint=models.UniqueConstraint(fields=("route", "key"), name="stop_key_unique"),
        ),
        migrations.AddConstraint(
            model_name="stop",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("dropoff__gt", 0), ("pickup", 0)),
                    models.Q(("dropoff", 0), ("pickup__gt", 0)),
                    _connector="OR",
                ),
                name="stop_goes_one_way",
            ),
        ),
        migrations.AddConstraint(
            model_name="stop",
            constraint=models.CheckConstraint(
                condition=models.Q(("departure__gte", models.F("arrival"))),
                name="stop_departs_after_arrival",
            ),
        ),
        migrations.AddConstraint(
            model_name="systemday",
            constraint=models.UniqueConstraint(fields=("system", "date"), name="system_day_unique"),
        ),
    ]
