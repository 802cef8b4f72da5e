import os
from pathlib import Path

import django_stubs_ext
from xstatic.pkg import leaflet

from .environment import choice, env, home_folder, mail_settings, postgresql_database

django_stubs_ext.monkeypatch()  # lets annotations such as ModelAdmin[Plan] run

SITE_DIR = Path(__file__).resolve().parents[1]
DRRP_HOME = home_folder()
DRRP_SOLVER = choice("DRRP_SOLVER", "auto", "gurobi", "highs")
DRRP_TILE_URL = env.str("DRRP_TILE_URL", "https://tile.openstreetmap.org/{z}/{x}/{y}.png")
DRRP_TILE_ATTRIBUTION = env.str("DRRP_TILE_ATTRIBUTION", "© OpenStreetMap contributors")
DRRP_TILE_LICENCE_URL = env.str(
    "DRRP_TILE_LICENCE_URL",
    "https://www.openstreetmap.org/copyright" if "OpenStreetMap" in DRRP_TILE_ATTRIBUTION else "",
)

if not os.access(SITE_DIR, os.W_OK):
    os.environ.setdefault("NUMBA_CACHE_DIR", str(DRRP_HOME / "cache" / "numba"))
    os.environ.setdefault("MPLCONFIGDIR", str(DRRP_HOME / "cache" / "matplotlib"))

DEBUG = env.bool("DRRP_DEBUG", False)

INSTALLED_APPS = [
    "drrp_site",
    "stations",
    "ingest",
    "planning",
    "drrp_site.accounts.apps.AdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "django_htmx",
    "drrp_site.serving.apps.QueueConfig",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]

_SQLITE = {
    "ENGINE": "django.db.backends.sqlite3",
    "NAME": DRRP_HOME / "drrp.sqlite3",
    # With WAL alone, a reader that turns writer fails at once with "database is locked".
    "OPTIONS": {
        "transaction_mode": "IMMEDIATE",
        "timeout": 30,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL",
    },
}
DATABASES = {"default": postgresql_database() if env.str("DATABASE_URL", "") else _SQLITE}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

ROOT_URLCONF = "drrp_site.urls"
WSGI_APPLICATION = "drrp_site.wsgi.application"

# A wheel carries the checkout's templates inside this package.
_templates_home = SITE_DIR if (SITE_DIR / "templates").is_dir() else SITE_DIR.parent
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_templates_home / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["drrp_site.templatetags.units"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]

# WhiteNoise serves files from where they are installed, so there is no collectstatic step.
STATIC_URL = "/static/"
STATICFILES_DIRS = [("leaflet", leaflet.BASE_DIR)]
WHITENOISE_USE_FINDERS = True
MEDIA_ROOT = DRRP_HOME / "uploads"

LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("fr", "French"), ("es", "Spanish")]
LANGUAGE_COOKIE_AGE = 365 * 86_400
TIME_ZONE = "UTC"


vars().update(mail_settings())
DEFAULT_FROM_EMAIL = env.str("DRRP_EMAIL_FROM", "drrp@localhost")

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
}
