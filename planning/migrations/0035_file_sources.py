from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0034_weekly_reports"),
    ]

    operations = [
        migrations.AlterField(
            model_name="run",
            name="kind",
            field=models.CharField(
                choices=[
                    ("plan", "Plan"),
                    ("replan", "Replan"),
                    ("import", "Import"),
                    ("backtest", "Backtest"),
                    ("fleet_study", "Fleet-size study"),
                    ("comparison", "Comparison with your crews"),
                    ("experiments", "Experiments"),
                    ("results", "Measuring results"),
                    ("roads", "Fetching roads"),
                    ("pull", "Fetching files"),
                    ("weekly_report", "Weekly report"),
                ],
                max_length=16,
                verbose_name="kind",
            ),
        ),
    ]
