from django.apps import AppConfig
from django.db import connection


class StationsConfig(AppConfig):
    name = "stations"

    def ready(self) -> None:
        if connection.vendor == "postgresql":
            from . import postgresql  # noqa: F401 (connects its receiver)
