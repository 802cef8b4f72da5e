from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0008_retention"),
    ]

    operations = [
        migrations.AddField(
            model_name="route",
            name="dropped_stops",
            field=models.BinaryField(null=True),
        ),
        migrations.AddField(
            model_name="route",
            name="packed_stops",
            field=models.BinaryField(null=True),
        ),
        migrations.AddField(
            model_name="stop",
            name="hands_over",
            field=models.BooleanField(default=False, verbose_name="the next crew takes over"),
        ),
        migrations.AddField(
            model_name="stop",
            name="planned_bikes",
            field=models.PositiveSmallIntegerField(
                blank=True, null=True, verbose_name="bikes planned"
            ),
        ),
    ]
