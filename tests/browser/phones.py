"""Driving the driver's page."""

from contextlib import contextmanager

import pytest

from planning.models import Report
from tests.planning.days import at

expect = pytest.importorskip("playwright.sync_api").expect
EVERYTHING_IS_KEPT = """Promise.all(
    [location, ...document.querySelectorAll("link, script")]
        .map((file) => caches.match(file.href ?? file.src, {ignoreVary: true}))
).then((kept) => kept.every(Boolean))"""
NO_SIGNAL = ["ERR_INTERNET_DISCONNECTED", "ERR_FAILED", "ERR_CONNECTION_RESET"]


def open_phone(open_page, user, script="", **options):
    """The driver's page at 05:02, on a clock that the test moves. `script` runs at each load."""
    refusals = [f"of {status}" for status in (400, 401, 403, 502, 503)]
    page = open_page(user, phone=True, tolerate=[*NO_SIGNAL, *refusals], **options)
    page.clock.install(time=at("05:02"))
    page.add_init_script(script)
    page.goto("/")
    expect(page.locator("[data-link=sent]")).to_be_visible()
    return page


def tap(page, name):
    page.get_by_role("button", name=name, exact=True).tap()


def expect_next(page, *words):
    for word in words:
        expect(page.locator("#next")).to_contain_text(word)


def wait_for_sync(page):
    page.clock.fast_forward(15_000)


def have_no_signal(route):
    route.abort("internetdisconnected")


@contextmanager
def time_stopped(page):
    """Stops the page's clock, so that the seconds for an undo outlast the block on any machine."""
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
    yield
    page.clock.resume()


def reported():
    return list(Report.objects.order_by("at").values_list("kind", "stop_key", "bikes", "reason"))
