import datetime as dt
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from .base import DRRP_HOME, DRRP_TILE_URL
from .environment import choice, env, generated_secret_key, web_address, whole_number

SECRET_KEY = env.str("DRRP_SECRET_KEY", "") or generated_secret_key(DRRP_HOME)

# The address at which staff reach the site. With https, everything insists on it.
DRRP_URL = web_address("DRRP_URL")
_site = urlsplit(DRRP_URL)
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("DRRP_ALLOWED_HOSTS", default=[])]
if _site.hostname:
    ALLOWED_HOSTS.append(_site.hostname)
    CSRF_TRUSTED_ORIGINS = [f"{_site.scheme}://{_site.netloc}"]
if _site.scheme == "https":
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = ["^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 86_400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
# How many reverse proxies add to X-Forwarded-For. Without one, anybody could forge that header.
DRRP_PROXIES = whole_number("DRRP_PROXIES", int(_site.scheme == "https"), least=0)

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "drrp_site.submissions.middleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "drrp_site.languages.LanguageMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "drrp_site.accounts.passwords.middleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "stations.actors.middleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "axes.middleware.AxesMiddleware",
]

# OpenStreetMap's tile servers refuse requests without a Referer.
SECURE_REFERRER_POLICY = "strict-origin-when-cross-origin"

_tiles = urlsplit(DRRP_TILE_URL.replace("{s}", "*"))
_tile_hosts = [f"{_tiles.scheme}://{_tiles.netloc}"] if _tiles.netloc else []
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "img-src": ["'self'", "data:", *_tile_hosts],
        "style-src": ["'self'", "'unsafe-inline'"],  # timelines and charts place their marks
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}

AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "/"
LOGOUT_REDIRECT_URL = "login"

DRRP_OIDC_ISSUER = web_address("DRRP_OIDC_ISSUER")
DRRP_OIDC_CLIENT_ID = env.str("DRRP_OIDC_CLIENT_ID", "")
DRRP_OIDC_CLIENT_SECRET = env.str("DRRP_OIDC_CLIENT_SECRET", "")
_provider = urlsplit(DRRP_OIDC_ISSUER)
DRRP_OIDC_NAME = env.str("DRRP_OIDC_NAME", "") or _provider.hostname
DRRP_OIDC_TRUST_EMAIL = env.bool("DRRP_OIDC_TRUST_EMAIL", False)
DRRP_PASSWORD_LOGIN = choice("DRRP_PASSWORD_LOGIN", "everyone", "drivers", "nobody")
if _provider.scheme == "http" and _provider.hostname not in ("localhost", "127.0.0.1", "::1"):
    raise ImproperlyConfigured("DRRP_OIDC_ISSUER is not encrypted. Write it as https://HOST.")
if DRRP_OIDC_ISSUER and not DRRP_OIDC_CLIENT_ID:
    raise ImproperlyConfigured("DRRP_OIDC_ISSUER needs DRRP_OIDC_CLIENT_ID, from the provider.")
if DRRP_PASSWORD_LOGIN != "everyone" and not DRRP_OIDC_ISSUER:
    raise ImproperlyConfigured("DRRP_PASSWORD_LOGIN would shut staff out. Set DRRP_OIDC_ISSUER.")

AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = dt.timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_CLIENT_IP_CALLABLE = "drrp_site.accounts.throttles.client_address"
AXES_LOCKOUT_TEMPLATE = "registration/locked_out.html"
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_RESET_ON_SUCCESS = True
AXES_VERBOSE = False
