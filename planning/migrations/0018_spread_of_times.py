from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0017_closure_warnings"),
    ]

    operations = [
        migrations.AddField(
            model_name="learnedtimes",
            name="driving_spread",
            field=models.FloatField(default=0, verbose_name="spread of drives"),
        ),
        migrations.AddField(
            model_name="learnedtimes",
            name="parking_spread",
            field=models.FloatField(default=0, verbose_name="spread of parking"),
        ),
    ]
