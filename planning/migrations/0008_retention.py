import django.core.validators
from django.apps.registry import Apps
from django.db import migrations, models


def keep_everything(apps: Apps, schema_editor: object) -> None:
    """An upgrade deletes nothing until a manager turns retention on."""
    schedules = apps.get_model("planning.Schedule").objects
    for system in apps.get_model("stations.System").objects.filter(schedule=None):
        schedules.create(system=system)
    schedules.update(retention=False)


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0007_messages"),
    ]

    operations = [
        migrations.AddField(
            model_name="schedule",
            name="keep_audit_days",
            field=models.PositiveSmallIntegerField(
                default=730,
                validators=[
                    django.core.validators.MinValueValidator(90),
                    django.core.validators.MaxValueValidator(3650),
                ],
                verbose_name="audit log",
            ),
        ),
        migrations.AddField(
            model_name="schedule",
            name="keep_caches_days",
            field=models.PositiveSmallIntegerField(
                default=14,
                help_text="Older days' boards show no forecast.",
                validators=[
                    django.core.validators.MinValueValidator(2),
                    django.core.validators.MaxValueValidator(3650),
                ],
                verbose_name="stored forecasts and caches",
            ),
        ),
        migrations.AddField(
            model_name="schedule",
            name="keep_logins_days",
            field=models.PositiveSmallIntegerField(
                default=90,
                help_text="Systems share these, so the longest time holds.",
                validators=[
                    django.core.validators.MinValueValidator(7),
                    django.core.validators.MaxValueValidator(3650),
                ],
                verbose_name="records of logins",
            ),
        ),
        migrations.AddField(
            model_name="schedule",
            name="keep_logs_days",
            field=models.PositiveSmallIntegerField(
                default=14,
                validators=[
                    django.core.validators.MinValueValidator(1),
                    django.core.validators.MaxValueValidator(3650),
                ],
                verbose_name="runs' logs",
            ),
        ),
        migrations.AddField(
            model_name="schedule",
            name="keep_notices_days",
            field=models.PositiveSmallIntegerField(
                default=90,
                validators=[
                    django.core.validators.MinValueValidator(7),
                    django.core.validators.MaxValueValidator(3650),
                ],
                verbose_name="notices and messages",
            ),
        ),
        migrations.AddField(
            model_name="schedule",
            name="keep_positions_days",
            field=models.PositiveSmallIntegerField(
                default=7,
                validators=[
                    django.core.validators.MinValueValidator(2),
                    django.core.validators.MaxValueValidator(3650),
                ],
                verbose_name="trucks' positions",
            ),
        ),
        migrations.AddField(
            model_name="schedule",
            name="keep_runs_days",
            field=models.PositiveSmallIntegerField(
                default=90,
                help_text="Studies stay, with their results.",
                validators=[
                    django.core.validators.MinValueValidator(7),
                    django.core.validators.MaxValueValidator(3650),
                ],
                verbose_name="runs",
            ),
        ),
        migrations.AddField(
            model_name="schedule",
            name="keep_versions_days",
            field=models.PositiveSmallIntegerField(
                default=7,
                help_text="Each day's first and last published plans stay.",
                validators=[
                    django.core.validators.MinValueValidator(2),
                    django.core.validators.MaxValueValidator(3650),
                ],
                verbose_name="superseded plan versions",
            ),
        ),
        migrations.AddField(
            model_name="schedule",
            name="retention",
            field=models.BooleanField(default=True, verbose_name="delete old records each night"),
        ),
        migrations.AlterField(
            model_name="schedule",
            name="keep_status_days",
            field=models.PositiveSmallIntegerField(
                default=14,
                help_text="Of older ones, one an hour stays, and those at which a station became or ceased to be empty, full or closed.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(3650),
                ],
                verbose_name="days to keep every status reading",
            ),
        ),
        migrations.AlterField(
            model_name="schedule",
            name="poll_seconds",
            field=models.PositiveSmallIntegerField(
                default=60,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(3600),
                ],
                verbose_name="seconds between feed polls",
            ),
        ),
        migrations.AlterField(
            model_name="schedule",
            name="replan_minutes",
            field=models.PositiveSmallIntegerField(
                default=30,
                help_text="With 0, only a dispatcher or a truck in trouble starts a replan.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(1440),
                ],
                verbose_name="minutes between replans",
            ),
        ),
        migrations.RunPython(keep_everything, migrations.RunPython.noop),
    ]
