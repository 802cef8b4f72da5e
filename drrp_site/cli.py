"""The `drrp` program."""

import io
import os
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import OperationalError

from stations.actors import acting, command_named


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "drrp_site.settings")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # whose locale may lack a letter of a name
            stream.reconfigure(errors="replace")
    try:
        with acting(lambda: command_named(sys.argv[1])):  # also Django's own, as changepassword
            execute_from_command_line(sys.argv)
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
