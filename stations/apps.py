from django.apps import AppConfig


class StationsConfig(AppConfig):
    name = "stations"

    def ready(self) -> None:
        from . import pooling  # noqa: F401 (connects its receiver)
