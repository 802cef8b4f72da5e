"""The ranges of numbers that people type. Each is far wider than any real system needs."""

from django.core.validators import BaseValidator, MaxValueValidator, MinValueValidator

MOST_DOCKS = 999  # feeds write 9999 or 999999 for "no limit"
MOST_BATTERIES = 500  # on one truck
MOST_MONEY = 1_000_000_000  # a day's wage has seven digits in some currencies


def between(least: float, most: float) -> list[BaseValidator]:
    return [MinValueValidator(least), MaxValueValidator(most)]


COUNT_RANGE, MONEY_RANGE = between(0, MOST_DOCKS), between(0, MOST_MONEY)
