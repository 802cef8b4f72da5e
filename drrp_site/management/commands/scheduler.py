from typing import Any

from drrp_site.serving.options import PartCommand, require_shared_secret_key
from drrp_site.serving.scheduler import run_scheduler


class Command(PartCommand):
    help = "Run the scheduler alone. It starts due runs, polls feeds and mails notices."

    def handle(self, *args: Any, **options: Any) -> None:
        require_shared_secret_key()
        if not options["parent"]:
            self.stderr.write("Keeping the schedule.", style_func=str)
        run_scheduler()
