import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0014_unpack_readings"),
    ]

    operations = [
        migrations.AddField(
            model_name="carrier",
            name="sends_reports",
            field=models.BooleanField(
                default=True,
                help_text="Turn it off for a crew with a printout. It is then taken to follow its plan.",
                verbose_name="the crew reports its stops",
            ),
        ),
        migrations.CreateModel(
            name="RevisionPart",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("part", models.BigIntegerField()),
                ("number", models.BigIntegerField()),
                (
                    "system",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("system", "part"), name="revision_part_unique")
                ],
            },
        ),
    ]
