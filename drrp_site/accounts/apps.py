from django.contrib.admin import apps


class AdminConfig(apps.SimpleAdminConfig):
    default_site = "drrp_site.accounts.admin_site.Site"
