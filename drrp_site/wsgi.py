import os

from django.core.wsgi import get_wsgi_application

from .errors import refusing_unreadable_requests

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "drrp_site.settings")
application = refusing_unreadable_requests(get_wsgi_application())
