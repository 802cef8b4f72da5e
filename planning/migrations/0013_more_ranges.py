import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0012_stops_for_goals"),
    ]

    operations = [
        migrations.AlterField(
            model_name="schedule",
            name="nightly_time_limit",
            field=models.FloatField(
                default=120,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(21600),
                ],
                verbose_name="nightly time limit (s)",
            ),
        ),
        migrations.AlterField(
            model_name="schedule",
            name="replan_time_limit",
            field=models.FloatField(
                default=20,
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(21600),
                ],
                verbose_name="replanning time limit (s)",
            ),
        ),
    ]
