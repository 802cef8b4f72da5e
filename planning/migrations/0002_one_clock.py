from django.db import migrations, models

import stations.clock


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0001_initial"),
    ]

    operations = [
        migrations.AlterField(
            model_name="notice",
            name="created_at",
            field=models.DateTimeField(default=stations.clock.now, editable=False),
        ),
        migrations.AlterField(
            model_name="notice",
            name="mail_due_at",
            field=models.DateTimeField(default=stations.clock.now, editable=False, null=True),
        ),
        migrations.AlterField(
            model_name="plan",
            name="created_at",
            field=models.DateTimeField(default=stations.clock.now, editable=False),
        ),
        migrations.AlterField(
            model_name="report",
            name="received_at",
            field=models.DateTimeField(
                default=stations.clock.now, editable=False, verbose_name="received"
            ),
        ),
        migrations.AlterField(
            model_name="run",
            name="created_at",
            field=models.DateTimeField(default=stations.clock.now, editable=False),
        ),
        migrations.AlterField(
            model_name="run",
            name="queued_at",
            field=models.DateTimeField(default=stations.clock.now, editable=False),
        ),
        migrations.AlterField(
            model_name="schedule",
            name="enabled_at",
            field=models.DateTimeField(default=stations.clock.now, editable=False),
        ),
    ]
