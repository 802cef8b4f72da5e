import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0008_feed_ids"),
    ]

    operations = [
        migrations.AddField(
            model_name="system",
            name="cost_per_change",
            field=models.FloatField(
                default=0.6,
                help_text="What a replan must gain to take away one of a crew's next three stops.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(1000000000),
                ],
                verbose_name="cost of a changed stop",
            ),
        ),
        migrations.AddField(
            model_name="system",
            name="trucks_keep_loads",
            field=models.BooleanField(
                default=True,
                help_text="Turn it off if each truck is set back to its starting load every day.",
                verbose_name="trucks keep their loads between shifts",
            ),
        ),
    ]
