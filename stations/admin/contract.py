from django.contrib import admin

from stations.models import ContractRule, GroupPriority

from .base import ScopedAdmin


@admin.register(ContractRule)
class ContractRuleAdmin(ScopedAdmin):
    list_display = ["__str__", "system", "allowed_minutes", "cost_per_hour"]
    list_filter = ["kind"]
    search_fields = ["group"]


@admin.register(GroupPriority)
class GroupPriorityAdmin(ScopedAdmin):
    list_display = ["group", "system", "rider_weight"]
    search_fields = ["group"]
