import pytest
from django.contrib.auth.models import User
from django.test import Client
from django.urls import reverse

from tests import factories


class Visitor(Client):
    """A logged-in client that knows one system's pages by name."""

    def __init__(self, user, system):
        super().__init__()
        self.user, self.system = user, system
        self.force_login(user, backend="django.contrib.auth.backends.ModelBackend")

    def url(self, name, *args):
        return reverse(name, args=[self.system.slug, *args])

    def open(self, name, *args, **query):
        return self.get(self.url(name, *args), query)

    def send(self, name, /, *args, **data):
        return self.post(self.url(name, *args), data, follow=True)


@pytest.fixture
def manager(town):
    return Visitor(factories.make_member(town, "manager"), town)


@pytest.fixture
def administrator(town):
    return Visitor(User.objects.create_superuser("administrator"), town)
