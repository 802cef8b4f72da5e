from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from planning.models import Delivery, Webhook
from planning.models.webhooks import SUBSCRIBABLE, EventType

from ..imports.forms import AddressForm


class WebhookForm(AddressForm[Webhook]):
    """A webhook's settings. Its address is never sent back, since it may hold a key."""

    events = forms.MultipleChoiceField(
        label=_("Tell it when"),
        choices=[(each.value, each.label) for each in SUBSCRIBABLE],
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": _("Choose at least one. To send nothing, pause the webhook.")},
    )

    class Meta(AddressForm.Meta):
        model = Webhook
        fields = ["name", "url", "authorization", "forget_authorization", "events"]
        help_texts = {"url": _("Such as https://ops.example.org/drrp. It is never shown again.")}
        error_messages = {
            "url": {
                "invalid": _(
                    "Give an address that starts with https:// or http://, without spaces. "
                    "A login and password go in the Authorization header."
                )
            }
        }

    def __init__(self, *args: Any, may_set_address: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["url"].widget.attrs |= {"autocomplete": "off", "inputmode": "url"}
        if self.instance.pk:
            self.initial["url"], self.fields["url"].required = "", False
            self.fields["url"].help_text = _("One is stored. Leave empty to keep it.")
        else:
            self.initial["events"] = [each.value for each in SUBSCRIBABLE]
        if not may_set_address:
            for name in ("url", "authorization", "forget_authorization"):
                self.fields.pop(name, None)

    def clean_name(self) -> str:
        name = self.cleaned_data["name"]
        if self.instance.system.webhooks.exclude(pk=self.instance.pk).filter(name=name).exists():
            raise forms.ValidationError(_("Another webhook has this name. Choose a different one."))
        return name

    def clean_url(self) -> str:
        return self.cleaned_data["url"] or self.instance.url


class DeliveryFilter(forms.Form):
    state = forms.ChoiceField(
        label=_("State"), required=False, choices=[("", _("All")), *Delivery.State.choices]
    )
    event = forms.ChoiceField(
        label=_("Event"),
        required=False,
        choices=[("", _("All")), *((value, value) for value in EventType.values)],
    )

    def lookups(self) -> dict[str, str]:
        self.is_valid()
        return {name: value for name, value in self.cleaned_data.items() if value}
