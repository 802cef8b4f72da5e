import html
import re

from django.utils.html import strip_tags

BOARD = "/systems/town/board/"


def text_of(response):
    """What a page says, on one line."""
    assert response.status_code == 200
    page = re.sub(r"<script.*?</script>", "", response.text, flags=re.S)
    return " ".join(html.unescape(strip_tags(page.replace("<", " <"))).split())


def states(response):
    return {s["code"]: s["state"] for s in response.context["map"]["stations"]}
