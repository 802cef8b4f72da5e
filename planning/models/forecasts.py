from django.db import models
from django.utils.translation import gettext_lazy as _

from stations.models import System


class DayForecast(models.Model):
    """The stock and demand that a date was last planned with, so that pages need not learn them."""

    system = models.ForeignKey(System, models.CASCADE, related_name="day_forecasts")
    date = models.DateField(_("service date"))
    arrays = models.BinaryField()  # planning.services.loading.forecasts.StoredForecast, packed
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="day_forecast_one_a_day", fields=["system", "date"])
        ]

    def __str__(self) -> str:
        return f"Forecast for {self.date}"
