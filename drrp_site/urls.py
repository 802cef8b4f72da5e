from django.contrib import admin
from django.urls import include, path

from .health import healthz

handler500 = "drrp_site.errors.server_error"

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("", include("drrp_site.setup.urls")),
    path("", include("planning.pages.urls")),
    path("", include("planning.pages.manager.urls")),
    path("accounts/", include("drrp_site.accounts.urls")),
    path("admin/", admin.site.urls),
    path("api/v1/", include("drrp_site.api.urls")),
]
