from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0028_suspended_pins"),
        ("stations", "0019_kinds_and_charging"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="report",
            name="report_work",
        ),
        migrations.AddField(
            model_name="droppedstop",
            name="dropoff_flat",
            field=models.PositiveSmallIntegerField(default=0, verbose_name="flat bikes to dock"),
        ),
        migrations.AddField(
            model_name="droppedstop",
            name="electric",
            field=models.PositiveSmallIntegerField(
                blank=True, null=True, verbose_name="of which e-bikes"
            ),
        ),
        migrations.AddField(
            model_name="droppedstop",
            name="electric_after",
            field=models.PositiveSmallIntegerField(
                default=0, verbose_name="e-bikes on board after"
            ),
        ),
        migrations.AddField(
            model_name="droppedstop",
            name="electric_moved",
            field=models.PositiveSmallIntegerField(
                blank=True, null=True, verbose_name="e-bikes moved"
            ),
        ),
        migrations.AddField(
            model_name="droppedstop",
            name="expected_electric",
            field=models.PositiveSmallIntegerField(default=0, verbose_name="e-bikes expected"),
        ),
        migrations.AddField(
            model_name="droppedstop",
            name="flat_after",
            field=models.PositiveSmallIntegerField(
                default=0, verbose_name="flat bikes on board after"
            ),
        ),
        migrations.AddField(
            model_name="droppedstop",
            name="flat_moved",
            field=models.PositiveSmallIntegerField(
                blank=True, null=True, verbose_name="flat bikes moved"
            ),
        ),
        migrations.AddField(
            model_name="droppedstop",
            name="pickup_flat",
            field=models.PositiveSmallIntegerField(default=0, verbose_name="flat bikes to take"),
        ),
        migrations.AddField(
            model_name="goal",
            name="bike_kind",
            field=models.CharField(
                blank=True,
                choices=[("electric", "E-bikes"), ("classic", "Classic bikes")],
                max_length=8,
                verbose_name="kind of bike",
            ),
        ),
        migrations.AddField(
            model_name="plan",
            name="has_charging",
            field=models.BooleanField(default=False, verbose_name="takes flat bikes to be charged"),
        ),
        migrations.AddField(
            model_name="plan",
            name="has_kinds",
            field=models.BooleanField(
                default=False, verbose_name="tells e-bikes from classic ones"
            ),
        ),
        migrations.AddField(
            model_name="report",
            name="electric",
            field=models.PositiveSmallIntegerField(
                blank=True, null=True, verbose_name="of which e-bikes"
            ),
        ),
        migrations.AddField(
            model_name="report",
            name="electric_load",
            field=models.PositiveSmallIntegerField(
                blank=True, null=True, verbose_name="e-bikes on board"
            ),
        ),
        migrations.AddField(
            model_name="report",
            name="flat_load",
            field=models.PositiveSmallIntegerField(
                blank=True, null=True, verbose_name="flat on board"
            ),
        ),
        migrations.AddField(
            model_name="report",
            name="flat_moved",
            field=models.PositiveSmallIntegerField(
                blank=True, null=True, verbose_name="flat bikes moved"
            ),
        ),
        migrations.AddField(
            model_name="route",
            name="start_electric",
            field=models.PositiveSmallIntegerField(default=0, verbose_name="e-bikes at the start"),
        ),
        migrations.AddField(
            model_name="route",
            name="start_flat",
            field=models.PositiveSmallIntegerField(
                default=0, verbose_name="flat bikes at the start"
            ),
        ),
        migrations.AddField(
            model_name="stop",
            name="dropoff_flat",
            field=models.PositiveSmallIntegerField(default=0, verbose_name="flat bikes to dock"),
        ),
        migrations.AddField(
            model_name="stop",
            name="electric",
            field=models.PositiveSmallIntegerField(
                blank=True, null=True, verbose_name="of which e-bikes"
            ),
        ),
        migrations.AddField(
            model_name="stop",
            name="electric_after",
            field=models.PositiveSmallIntegerField(
                default=0, verbose_name="e-bikes on board after"
            ),
        ),
        migrations.AddField(
            model_name="stop",
            name="electric_moved",
            field=models.PositiveSmallIntegerField(
                blank=True, null=True, verbose_name="e-bikes moved"
            ),
        ),
        migrations.AddField(
            model_name="stop",
            name="expected_electric",
            field=models.PositiveSmallIntegerField(default=0, verbose_name="e-bikes expected"),
        ),
        migrations.AddField(
            model_name="stop",
            name="flat_after",
            field=models.PositiveSmallIntegerField(
                default=0, verbose_name="flat bikes on board after"
            ),
        ),
        migrations.AddField(
            model_name="stop",
            name="flat_moved",
            field=models.PositiveSmallIntegerField(
                blank=True, null=True, verbose_name="flat bikes moved"
            ),
        ),
        migrations.AddField(
            model_name="stop",
            name="pickup_flat",
            field=models.PositiveSmallIntegerField(default=0, verbose_name="flat bikes to take"),
        ),
        migrations.AddField(
            model_name="truckstate",
            name="electric_load",
            field=models.PositiveSmallIntegerField(default=0, verbose_name="e-bikes on board"),
        ),
        migrations.AddField(
            model_name="truckstate",
            name="flat_load",
            field=models.PositiveSmallIntegerField(default=0, verbose_name="flat on board"),
        ),
        migrations.AddIndex(
            model_name="report",
            index=models.Index(
                condition=models.Q(
                    ("stop_key__gt", ""),
                    ("load__isnull", False),
                    ("broken_load__isnull", False),
                    ("batteries__isnull", False),
                    ("electric_load__isnull", False),
                    ("flat_load__isnull", False),
                    _connector="OR",
                ),
                fields=["carrier", "date"],
                name="report_work",
            ),
        ),
    ]
