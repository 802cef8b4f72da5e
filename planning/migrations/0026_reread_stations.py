from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0025_kept_changes_and_figures"),
    ]

    operations = [
        migrations.AddField(
            model_name="formerfigures",
            name="reread",
            field=models.JSONField(editable=False, null=True),
        ),
    ]
