import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0011_router"),
    ]

    operations = [
        migrations.CreateModel(
            name="PackedReadings",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("until", models.DateTimeField()),
                ("packed", models.BinaryField()),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="packed_readings",
                        to="stations.station",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "packed readings",
                "indexes": [
                    models.Index(fields=["station", "until"], name="packed_readings_by_time")
                ],
            },
        ),
    ]
