from django.db import models
from django.utils.translation import gettext_lazy as _

from stations.models import System


class ForecastTrial(models.Model):
    """How the learned forecast did against the pooled means on the days before `date`.

    Errors are root mean squares, in bikes, of a station's returns less rentals over three hours.
    """

    system = models.ForeignKey(System, models.CASCADE, related_name="forecast_trials")
    date = models.DateField(_("service date"))
    first = models.DateField(_("first day compared"))
    last = models.DateField(_("last day compared"))
    days = models.PositiveSmallIntegerField(_("days compared"))
    pooled_error = models.FloatField(_("error of the pooled means"))
    forecast_error = models.FloatField(_("error of the forecast"))
    outages = models.PositiveIntegerField(_("empty or full spells corrected for"), default=0)

    class Meta:
        ordering = ["-date"]
        constraints = [
            models.UniqueConstraint(name="forecast_trial_one_a_day", fields=["system", "date"])
        ]

    def __str__(self) -> str:
        return f"Forecast trial for {self.date}"

    @property
    def forecast_wins(self) -> bool:
        return self.forecast_error < self.pooled_error
