"""The forms of a page, read and sent as a browser would, hidden inputs and all."""

import json
from dataclasses import dataclass, field, replace
from html.parser import HTMLParser
from urllib.parse import urljoin


@dataclass
class PageForm:
    action: str
    method: str = "POST"
    values: dict = field(default_factory=dict)  # a list for each name
    blanks: dict = field(default_factory=dict)  # the type of each required input that is empty
    choices: dict = field(default_factory=dict)
    buttons: list = field(default_factory=list)
    headers: dict = field(default_factory=dict)

    def typed(self, **values):
        lists = {name: v if isinstance(v, list) else [v] for name, v in values.items()}
        return replace(self, values=self.values | lists)

    def by_each_button(self):
        for button in self.buttons or [{}]:
            pressed = {button["name"]: button.get("value", "")} if "name" in button else {}
            action = urljoin(self.action, button.get("formaction", ""))
            yield replace(self.typed(**pressed), action=action)

    def send(self, client, **options):
        for value in (value for values in self.values.values() for value in values):
            if hasattr(value, "seek"):
                value.seek(0)
        return client.post(self.action, self.values, headers=self.headers, **options)


class _Reader(HTMLParser):
    def __init__(self, address):
        super().__init__()
        self.address, self.forms, self.headers = address, [], {}
        self.form = self.select = self.textarea = None

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if "hx-headers" in given:
            self.headers = json.loads(given["hx-headers"])
        if tag == "form" or "hx-post" in given:
            action = urljoin(self.address, given.get("hx-post") or given.get("action") or "")
            form = PageForm(action, given.get("method", "get").upper())
            if "hx-post" in given:
                form.method, form.headers = "POST", self.headers | {"HX-Request": "true"}
            self.forms.append(form)
            if tag == "form":
                self.form = form
            else:
                form.buttons.append(given)
        elif self.form and "disabled" not in given:
            self._control(tag, given)

    def _control(self, tag, given):
        form, name, value = self.form, given.get("name"), given.get("value") or ""
        kind = given.get("type", "submit" if tag == "button" else tag)
        if kind == "submit":
            form.buttons.append(given)
        elif tag == "option" and self.select:
            form.choices.setdefault(self.select, []).append(value)
            if "selected" in given or not form.values[self.select]:
                form.values[self.select] = [value]
        elif name and tag in ("input", "select", "textarea") and "__prefix__" not in name:
            values = form.values.setdefault(name, [])
            self.select = name if tag == "select" else None
            self.textarea = name if tag == "textarea" else None
            if kind in ("checkbox", "radio"):
                form.choices.setdefault(name, []).append(value or "on")
                values += [value or "on"] if "checked" in given else []
            elif tag != "select":
                values.append(value)
            if "required" in given and (kind == "radio" or not value):
                form.blanks[name] = kind

    def handle_data(self, data):
        if self.textarea:
            self.form.values[self.textarea][-1] += data.removeprefix("\n")

    def handle_endtag(self, tag):
        if tag in ("form", "select", "textarea"):
            setattr(self, tag, None)


def forms_of(response):
    query = response.request["QUERY_STRING"]
    reader = _Reader(response.request["PATH_INFO"] + (f"?{query}" if query else ""))
    reader.feed("" if response.streaming else response.text)
    return reader.forms


def form_with(name, response):
    """The page's form that is posted and has a field of this name."""
    return next(f for f in forms_of(response) if f.method == "POST" and name in f.values)
