import django.core.validators
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0019_kinds_and_charging"),
    ]

    operations = [
        migrations.CreateModel(
            name="CrewMove",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("batch", models.PositiveIntegerField(editable=False, null=True)),
                ("at", models.DateTimeField(verbose_name="time")),
                ("truck", models.CharField(blank=True, max_length=200, verbose_name="truck")),
                (
                    "picked_up",
                    models.PositiveSmallIntegerField(
                        default=0,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(999),
                        ],
                        verbose_name="picked up",
                    ),
                ),
                (
                    "dropped_off",
                    models.PositiveSmallIntegerField(
                        default=0,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(999),
                        ],
                        verbose_name="dropped off",
                    ),
                ),
                (
                    "source",
                    models.CharField(
                        choices=[
                            ("log", "A log of moves"),
                            ("staff_rows", "A staff row of a trip file"),
                        ],
                        default="log",
                        max_length=10,
                        verbose_name="source",
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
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
                        related_name="crew_moves",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "verbose_name": "crew's move",
                "verbose_name_plural": "crews' moves",
                "indexes": [models.Index(fields=["system", "at"], name="crew_move_by_time")],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("picked_up__gt", 0), ("dropped_off__gt", 0), _connector="OR"
                        ),
                        name="crew_move_has_bikes",
                        violation_error_message="Give the bikes that were picked up or dropped off.",
                    )
                ],
            },
        ),
    ]
