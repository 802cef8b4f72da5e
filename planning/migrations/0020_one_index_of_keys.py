from django.db import migrations, models

import planning.models.plans


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0019_keep_reports"),
        ("stations", "0012_packed_readings"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="stop",
            name="stop_key_unique",
        ),
        migrations.AlterField(
            model_name="stop",
            name="key",
            field=models.CharField(
                default=planning.models.plans.new_stop_key, max_length=16, verbose_name="id"
            ),
        ),
        migrations.AddConstraint(
            model_name="stop",
            constraint=models.UniqueConstraint(fields=("key", "route"), name="stop_key_unique"),
        ),
    ]
