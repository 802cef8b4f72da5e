import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import planning.models.plans


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0021_blank_days"),
        ("stations", "0015_revisions_and_printouts"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="DroppedStop",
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
                        default=planning.models.plans.new_stop_key, max_length=16, verbose_name="id"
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
                (
                    "swap",
                    models.PositiveSmallIntegerField(default=0, verbose_name="batteries to swap"),
                ),
                (
                    "collect",
                    models.PositiveSmallIntegerField(
                        default=0, verbose_name="broken bikes to collect"
                    ),
                ),
                ("load_after", models.PositiveSmallIntegerField(verbose_name="load after")),
                (
                    "broken_after",
                    models.PositiveSmallIntegerField(
                        default=0, verbose_name="broken bikes on board after"
                    ),
                ),
                (
                    "batteries_after",
                    models.PositiveSmallIntegerField(
                        default=0, verbose_name="batteries on board after"
                    ),
                ),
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
                    "hands_over",
                    models.BooleanField(default=False, verbose_name="the next crew takes over"),
                ),
                (
                    "planned_bikes",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="bikes planned"
                    ),
                ),
                (
                    "lacks_room",
                    models.BooleanField(
                        default=False, verbose_name="a pick-up that is cut to nothing"
                    ),
                ),
                (
                    "note",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="note for the driver"
                    ),
                ),
                (
                    "held_until",
                    models.DateTimeField(
                        blank=True, null=True, verbose_name="other stops stay away until"
                    ),
                ),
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
                (
                    "swapped",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="really swapped"
                    ),
                ),
                (
                    "collected",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="really collected"
                    ),
                ),
                ("skip_reason", models.TextField(blank=True, verbose_name="why it was skipped")),
                (
                    "flat_known",
                    models.PositiveSmallIntegerField(
                        default=0, verbose_name="flat batteries known there"
                    ),
                ),
                (
                    "broken_known",
                    models.PositiveSmallIntegerField(
                        default=0, verbose_name="broken bikes known there"
                    ),
                ),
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
                ("serves_goal", models.BooleanField(default=False, verbose_name="serves a goal")),
                ("fine_avoided", models.FloatField(default=0, verbose_name="fine avoided")),
                (
                    "fine_kind",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("station", "A station is empty or full"),
                            (
                                "pair",
                                "A station and its nearest neighbour are both empty, or both full",
                            ),
                            ("cluster", "A station and all around it are empty, or all full"),
                        ],
                        max_length=8,
                        verbose_name="under the rule",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="TruckState",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="service date")),
                ("lat", models.FloatField(null=True, verbose_name="latitude")),
                ("lon", models.FloatField(null=True, verbose_name="longitude")),
                ("position_at", models.DateTimeField(null=True, verbose_name="seen there")),
                (
                    "load",
                    models.PositiveSmallIntegerField(default=0, verbose_name="bikes on board"),
                ),
                (
                    "broken_load",
                    models.PositiveSmallIntegerField(default=0, verbose_name="broken on board"),
                ),
                (
                    "batteries",
                    models.PositiveSmallIntegerField(default=0, verbose_name="batteries on board"),
                ),
                ("cargo_at", models.DateTimeField(null=True, verbose_name="cargo known at")),
            ],
        ),
        migrations.RemoveIndex(
            model_name="report",
            name="report_stops",
        ),
        migrations.RemoveIndex(
            model_name="report",
            name="report_cargo",
        ),
        migrations.AddField(
            model_name="report",
            name="clock_error",
            field=models.FloatField(default=0, editable=False, verbose_name="clock's error (s)"),
        ),
        migrations.AddField(
            model_name="stop",
            name="lacks_room",
            field=models.BooleanField(
                default=False, verbose_name="a pick-up that is cut to nothing"
            ),
        ),
        migrations.AlterField(
            model_name="stop",
            name="route",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="%(class)ss",
                to="planning.route",
            ),
        ),
        migrations.AddIndex(
            model_name="report",
            index=models.Index(
                condition=models.Q(
                    ("stop_key__gt", ""),
                    ("load__isnull", False),
                    ("broken_load__isnull", False),
                    ("batteries__isnull", False),
                    _connector="OR",
                ),
                fields=["carrier", "date"],
                name="report_work",
            ),
        ),
        migrations.AddField(
            model_name="droppedstop",
            name="route",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="%(class)ss",
                to="planning.route",
            ),
        ),
        migrations.AddField(
            model_name="droppedstop",
            name="station",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="+",
                to="stations.station",
            ),
        ),
        migrations.AddField(
            model_name="truckstate",
            name="carrier",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="states",
                to="stations.carrier",
            ),
        ),
        migrations.AddIndex(
            model_name="droppedstop",
            index=models.Index(fields=["route"], name="dropped_stop_by_route"),
        ),
        migrations.AddIndex(
            model_name="droppedstop",
            index=models.Index(fields=["key"], name="dropped_stop_by_key"),
        ),
        migrations.AddConstraint(
            model_name="truckstate",
            constraint=models.UniqueConstraint(
                fields=("carrier", "date"), name="truck_state_unique"
            ),
        ),
    ]
