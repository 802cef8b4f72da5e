from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0013_more_ranges"),
        ("stations", "0010_more_ranges"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="report",
            name="report_positions",
        ),
        migrations.AddIndex(
            model_name="report",
            index=models.Index(fields=["carrier", "date", "at"], name="report_by_time"),
        ),
        migrations.AddIndex(
            model_name="run",
            index=models.Index(fields=["system", "date"], name="run_by_date"),
        ),
    ]
