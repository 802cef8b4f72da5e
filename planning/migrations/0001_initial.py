import django.db.models.deletion
import planning.models.plans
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
        migrations.AddConstraint(
            model_name="run",
            constraint=models.CheckConstraint(
                condition=models.Q(("progress__range", (0, 1))), name="run_progress_is_share"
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
    ]
