"""The product's settings, kept away from a real installation's files and from the internet."""

import atexit
import os
import shutil
import tempfile

_home = tempfile.mkdtemp(prefix="drrp-tests-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
os.environ.update(DRRP_HOME=_home, DRRP_TILE_URL="", DRRP_URL="", DRRP_EMAIL_URL="")

from drrp_site.settings import *  # noqa: E402, F403
from drrp_site.settings import DATABASES, DRRP_HOME  # noqa: E402

if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # A file, and the one that `drrp` itself opens, so that workers and children see the same rows.
    DATABASES["default"]["TEST"] = {"NAME": str(DRRP_HOME / "drrp.sqlite3")}

DRRP_NICENESS = 0  # or the other tests would starve a run that one of them waits for
WHITENOISE_AUTOREFRESH = True  # or each new client would list all the static files
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
