import django.core.validators
from django.apps.registry import Apps
from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor


def keep_stations_apart(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    """Systems that exist keep their plans until staff say what is next door."""
    apps.get_model("stations", "System").objects.update(next_door_m=0)


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0018_disabled_scooters"),
    ]

    operations = [
        migrations.AddField(
            model_name="contractrule",
            name="bike_kind",
            field=models.CharField(
                blank=True,
                choices=[("electric", "E-bikes"), ("classic", "Classic bikes")],
                help_text="A station is then out while it has none of that kind, and never when full.",
                max_length=8,
                verbose_name="only for the kind of bike",
            ),
        ),
        migrations.AddField(
            model_name="station",
            name="is_charging_station",
            field=models.BooleanField(
                db_default=False,
                default=False,
                help_text="E-bikes charge in its docks, so no battery is swapped there.",
                verbose_name="charges e-bikes",
            ),
        ),
        migrations.AddField(
            model_name="system",
            name="charging_hours",
            field=models.FloatField(
                default=4,
                help_text="From empty to full, in a charging dock.",
                validators=[
                    django.core.validators.MinValueValidator(0.1),
                    django.core.validators.MaxValueValidator(48),
                ],
                verbose_name="hours to charge a battery",
            ),
        ),
        migrations.AddField(
            model_name="system",
            name="electric_ride_weight",
            field=models.FloatField(
                default=1,
                help_text="With 2, losing a rider who wants an e-bike costs twice as much as another.",
                validators=[
                    django.core.validators.MinValueValidator(0.1),
                    django.core.validators.MaxValueValidator(20),
                ],
                verbose_name="an e-bike ride counts as",
            ),
        ),
        migrations.AddField(
            model_name="system",
            name="learns_other_kind",
            field=models.BooleanField(
                default=True,
                help_text="From the rides taken while a kind is absent, starting from the set share.",
                verbose_name="learn how many accept the other kind",
            ),
        ),
        migrations.AddField(
            model_name="system",
            name="next_door_m",
            field=models.PositiveSmallIntegerField(
                default=100,
                help_text="Riders use such a station without minding. 0 turns it off.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(500),
                ],
                verbose_name="next door is nearer than (m)",
            ),
        ),
        migrations.AddField(
            model_name="system",
            name="other_kind_percent",
            field=models.PositiveSmallIntegerField(
                default=50,
                help_text="Of those who want an e-bike and find only classic ones, or the reverse.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(100),
                ],
                verbose_name="riders who accept the other kind (%)",
            ),
        ),
        migrations.AddField(
            model_name="trip",
            name="is_electric",
            field=models.BooleanField(blank=True, null=True, verbose_name="on an e-bike"),
        ),
        migrations.RunPython(keep_stations_apart, migrations.RunPython.noop),
    ]
