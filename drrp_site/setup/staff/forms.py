from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth.models import User
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from drrp_site.accounts.passwords import roles_with_passwords
from stations.access import MANAGERS, systems_of
from stations.models import Carrier, Membership, Role, System
from stations.stale_forms import RefusesStale


class RoleForm(forms.Form):
    role = forms.ChoiceField(label=_("Role"), choices=Role, initial=Role.DISPATCHER)
    carrier = forms.ModelChoiceField[Carrier](
        None, label=_("Truck"), required=False, empty_label=_("Choose the driver's truck")
    )

    def __init__(self, *args: Any, system: System, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.system = system
        self.fields["carrier"].queryset = system.carriers.all()  # type: ignore[attr-defined]

    def clean_carrier(self) -> Carrier | None:
        if self.cleaned_data.get("role") != Role.DRIVER:
            return None
        if self.cleaned_data["carrier"] is None:
            raise ValidationError(_("Choose the driver's truck."))
        return self.cleaned_data["carrier"]


class MemberForm(RefusesStale, RoleForm):
    def __init__(self, *args: Any, member: Membership) -> None:
        initial = {"role": member.role, "carrier": member.carrier}
        super().__init__(*args, system=member.system, initial=initial)


class TokenForm(RoleForm):
    name = forms.CharField(label=_("What it is for"), max_length=100)
    field_order = ["name"]


class InvitationForm(RoleForm):
    username = forms.CharField(
        label=_("Login name"), max_length=150, validators=[UnicodeUsernameValidator()]
    )
    email = forms.EmailField(label=_("E-mail (optional)"), max_length=254, required=False)
    field_order = ["username", "email"]

    def __init__(self, *args: Any, manager: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.manager = manager
        if settings.DRRP_OIDC_ISSUER:
            text = _("Needed to log in with %(provider)s. Give the address that they have there.")
            self.fields["email"].help_text = text % {"provider": settings.DRRP_OIDC_NAME}

    def clean(self) -> dict[str, Any] | None:
        asked = self.cleaned_data
        is_new = not User.objects.filter(username=asked.get("username", "")).exists()
        by_provider = asked.get("role") not in roles_with_passwords()
        if "role" in asked and is_new and by_provider and asked.get("email") == "":
            self.add_error("email", _("Give an address, or this person could not log in."))
        return super().clean()

    def clean_username(self) -> str:
        # An existing login may join only from a system that this manager also manages.
        username = User.normalize_username(self.cleaned_data["username"])
        user = User.objects.filter(username__iexact=username).first()
        if user is None:
            return username
        memberships = Membership.objects.filter(user=user)
        if memberships.filter(system=self.system).exists():
            raise ValidationError(_("This person is on the staff already."))
        known = memberships.filter(system__in=systems_of(self.manager, MANAGERS))
        if not (self.manager.is_superuser or known.exists()):
            raise ValidationError(
                _("This login name is taken. Choose another, or ask an administrator to add it.")
            )
        return user.username
