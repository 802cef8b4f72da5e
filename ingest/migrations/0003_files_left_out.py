from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("ingest", "0002_file_sources"),
    ]

    operations = [
        migrations.AlterField(
            model_name="pull",
            name="state",
            field=models.CharField(
                choices=[
                    ("waiting", "Waiting"),
                    ("missing", "Missing"),
                    ("given_up", "Never came"),
                    ("imported", "Imported"),
                    ("not_needed", "Left out"),
                    ("held", "Layout changed"),
                    ("refused", "Refused"),
                ],
                default="waiting",
                max_length=10,
                verbose_name="state",
            ),
        ),
    ]
