"""The `drrp` program."""

import gc
import io
import os
import sys


def main() -> None:
    gc.disable()  # what is loaded stays, so collecting would only slow the start
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import BaseCommand, ManagementUtility
    from django.db import OperationalError

    from stations.actors import acting, command_named

    class Program(ManagementUtility):
        def fetch_command(self, subcommand: str) -> BaseCommand:
            command = super().fetch_command(subcommand)
            gc.freeze()
            gc.enable()
            return command

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "drrp_site.settings")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # whose locale may lack a letter of a name
            stream.reconfigure(errors="replace")
    try:
        with acting(lambda: command_named(sys.argv[1])):  # also Django's own, as changepassword
            Program().execute()
    except ImproperlyConfigured as error:
        sys.exit(f"The settings are wrong: {error}")
    except OperationalError as error:
        sys.exit(f"The database cannot be used: {error}\nCheck DATABASE_URL or DRRP_HOME.")
    except KeyboardInterrupt:
        sys.exit("Interrupted.")
    except BrokenPipeError:
        # The reader has gone, as `head` does; keep Python from complaining as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
