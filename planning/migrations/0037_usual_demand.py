from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0036_webhooks"),
    ]

    operations = [
        migrations.AddField(
            model_name="dayforecast",
            name="usual",
            field=models.BinaryField(null=True),
        ),
    ]
