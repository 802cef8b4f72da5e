from typing import Any

from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.template.response import TemplateResponse
from django.utils.translation import gettext_lazy as _

from stations.access import MANAGERS
from stations.models import AuditEntry, Membership, Token
from stations.models.access import require_other_managers
from stations.staff import tokens_made_by
from stations.tokens import issue, revoke_token

from .base import RecordAdmin, ScopedAdmin
from .large import NeverCounted
from .scope import NOBODY


class KeepsManagers(admin.ModelAdmin[Any]):
    """Refuses to delete rows, singly or together, that would take a system's last manager along."""

    path_from_membership = "pk"

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        *summary, in_the_way = super().get_deleted_objects(objs, request)
        which = {f"{self.path_from_membership}__in": [row.pk for row in objs]}
        try:
            require_other_managers(Membership.objects.filter(**which))
        except ValidationError as refusal:
            in_the_way = [*in_the_way, *refusal.messages]
        return *summary, in_the_way

    @transaction.atomic  # as Django's page for deleting one row is
    def response_action(self, *args: Any, **kwargs: Any) -> Any:
        return super().response_action(*args, **kwargs)


@admin.register(Membership)
class MembershipAdmin(KeepsManagers, ScopedAdmin):
    readers = MANAGERS
    autocomplete_fields = ["carrier"]
    fields = ["system", "user", "role", "carrier"]
    list_display = ["user", "system", "role", "carrier"]
    list_filter = ["role"]
    list_select_related = ["user", "system", "carrier"]
    search_fields = ["user__username", "user__email", "carrier__name"]

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "user" and not request.user.is_superuser:
            staff = self.get_queryset(request).values("user")
            kwargs["queryset"] = User.objects.filter(pk__in=staff)
            kwargs["help_text"] = _("Invite new people on the site's staff page.")
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def log_deletions(self, request: HttpRequest, queryset: Any) -> Any:
        """Warn that deleted members' tokens still work. Django calls it before any deletion."""
        for member in queryset:
            if names := ", ".join(map(str, tokens_made_by(member))):
                text = _("Tokens made by %(user)s still work: %(names)s. Revoke them under Tokens.")
                self.message_user(request, text % {"user": member.user, "names": names}, "warning")
        return super().log_deletions(request, queryset)


@admin.register(Token)
class TokenAdmin(ScopedAdmin):
    readers = MANAGERS
    deleters = NOBODY  # a revoked token stays on record
    actions = ["revoke"]
    autocomplete_fields = ["carrier"]
    list_display = [
        "prefix",
        "name",
        "system",
        "role",
        "carrier",
        "created_by",
        "last_used_at",
        "revoked_at",
    ]
    list_filter = ["role", ("revoked_at", admin.EmptyFieldListFilter)]
    list_select_related = ["system", "carrier", "created_by"]
    search_fields = ["name", "prefix", "carrier__name"]

    def get_readonly_fields(self, request: HttpRequest, obj: Model | None = None) -> list[str]:
        history = ["prefix", "created_by", "created_at", "last_used_at", "revoked_at"]
        return ["system", "role", "carrier", *history] if obj else []

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if change:
            obj.save(update_fields=["name"])
            return
        obj.created_by = request.user
        # Shown by response_add: a message would store the secret in a cookie or the session.
        obj.secret = issue(obj)

    def response_add(self, request: HttpRequest, obj: Any, *args: Any, **kwargs: Any) -> Any:
        context = self.admin_site.each_context(request) | {"title": _("New token"), "token": obj}
        return TemplateResponse(request, "admin/new_token.html", context)

    @admin.action(description=_("Revoke selected tokens"), permissions=["change"])
    def revoke(self, request: HttpRequest, tokens: QuerySet[Token]) -> None:
        def revoke_one(token: Token) -> str:
            revoke_token(token)
            self.log_change(request, token, "Revoked.")
            return str(_("Revoked."))

        self.act_on_each(request, tokens, MANAGERS, revoke_one)


@admin.register(AuditEntry)
class AuditEntryAdmin(NeverCounted, RecordAdmin):
    readers = MANAGERS
    list_display = ["at", "actor", "via", "kind", "action", "name", "system"]
    list_filter = ["kind", "via"]
    list_select_related = ["system"]
    search_fields = ["actor", "name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[AuditEntry]:
        # Administrators also see what concerns no system, such as the deletion of one.
        if request.user.is_superuser:
            return AuditEntry.objects.all()
        return super().get_queryset(request)
