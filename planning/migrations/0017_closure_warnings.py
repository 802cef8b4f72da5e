from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0016_packed_readings"),
    ]

    operations = [
        migrations.AddField(
            model_name="message",
            name="closure",
            field=models.JSONField(editable=False, null=True),
        ),
    ]
