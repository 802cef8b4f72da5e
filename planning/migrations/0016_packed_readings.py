from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0015_roads_run"),
    ]

    operations = [
        migrations.AddField(
            model_name="schedule",
            name="packed_until",
            field=models.DateTimeField(editable=False, null=True),
        ),
    ]
