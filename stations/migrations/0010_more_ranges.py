import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0009_hand_overs_and_loads"),
    ]

    operations = [
        migrations.AlterField(
            model_name="upkeepcount",
            name="dismissed",
            field=models.PositiveSmallIntegerField(
                default=0,
                help_text="A crew found nothing to swap or collect.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(999),
                ],
                verbose_name="disabled, but no crew's work",
            ),
        ),
    ]
