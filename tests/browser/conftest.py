"""Real Chromium on a live server. A console error or a request to another host fails a test."""

import os
import shutil
from pathlib import Path

import pytest
from django.conf import settings
from django.test import Client

# Only a failing test waits this long, or one on a very busy machine.
PATIENCE_MS = 90_000
DESKTOP = {"viewport": {"width": 1440, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
# Filtered in the page, since axe's whole report takes long to send over.
SERIOUS_VIOLATIONS = """axe.run({resultTypes: ["violations"]}).then(({violations}) => violations
    .filter(({impact}) => ["serious", "critical"].includes(impact))
    .map(({id, nodes}) => [id, nodes.slice(0, 3).map((node) => node.html)]))"""


@pytest.fixture(scope="package")
def browser():
    """One Chromium for this package only, since Playwright's event loop disturbs other tests."""
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    with api.sync_playwright() as playwright, pytest.MonkeyPatch.context() as patch:
        # Django takes that loop for asynchronous code, and would refuse queries.
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        found = [
            os.environ.get("DRRP_BROWSER"),
            shutil.which("chromium-headless-shell"),  # opens a window in a third of the time
            playwright.chromium.executable_path,
            *map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]),
        ]
        path = next((path for path in found if path and Path(path).exists()), None)
        if path is None:
            pytest.skip("There is no Chromium: run `playwright install chromium`")
        api.expect.set_options(timeout=PATIENCE_MS)
        chromium = playwright.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()


@pytest.fixture
def open_page(browser, live_server):
    """Opens a page of its own: `open_page(user, phone=True)`. Addresses are relative to the site.

    `tolerate` lists parts of console errors that the test brings about on purpose.
    """
    contexts, faults = [], []

    def open_page(user=None, *, phone=False, tolerate=(), **options):
        context = browser.new_context(
            base_url=live_server.url, **(PHONE if phone else DESKTOP) | options
        )
        context.set_default_timeout(PATIENCE_MS)
        contexts.append(context)

        def check_message(message):
            if message.type == "error" and not any(part in message.text for part in tolerate):
                faults.append(f"console: {message.text} ({message.location['url']})")

        def check_request(request):
            if not request.url.startswith((f"{live_server.url}/", "data:", "blob:")):
                faults.append(f"request to another host: {request.url}")

        context.on("console", check_message)
        context.on("request", check_request)
        context.on("weberror", lambda error: faults.append(f"script: {error.error}"))
        if user:
            context.add_cookies([_session_cookie(user) | {"url": live_server.url}])
        return context.new_page()

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def check_accessibility():
    """Fails on whatever axe rates serious or critical, and on a page wider than its window."""
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()

    def check(page):
        if not page.evaluate("'axe' in window"):
            page.evaluate(axe.axe_script)
        assert not page.evaluate(SERIOUS_VIOLATIONS), page.url
        width = page.evaluate("document.documentElement.scrollWidth")
        assert width <= page.viewport_size["width"], page.url

    return check


def _session_cookie(user):
    client = Client()
    client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
    name = settings.SESSION_COOKIE_NAME
    return {"name": name, "value": client.cookies[name].value}
