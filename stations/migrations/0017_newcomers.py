from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0016_former_states"),
    ]

    operations = [
        migrations.AddField(
            model_name="station",
            name="is_newcomer",
            field=models.BooleanField(db_default=False, default=False, editable=False),
        ),
    ]
