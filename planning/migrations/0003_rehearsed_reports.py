from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0002_one_clock"),
    ]

    operations = [
        migrations.AddField(
            model_name="report",
            name="rehearsed",
            field=models.BooleanField(
                default=False, editable=False, verbose_name="from a rehearsal"
            ),
        ),
    ]
