"""Lists of tables with millions of rows, which are never counted or sorted whole."""

from collections.abc import Sequence
from functools import cached_property, reduce
from operator import or_
from typing import Any

from django.contrib import admin
from django.contrib.admin.views.main import PAGE_VAR
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from stations.models import Station

from . import scope
from .base import ScopedAdmin
from .counting import count_up_to

PAGES_AHEAD = 4


class NearbyPaginator(Paginator[Any]):
    """Counts only a few pages past the one that is open."""

    def __init__(self, rows: QuerySet[Any], per_page: int, page: int) -> None:
        super().__init__(rows, per_page)
        self.rows = rows
        self.most = (page + PAGES_AHEAD) * per_page

    @cached_property
    def count(self) -> int:
        return count_up_to(self.rows, self.most)


class NeverCounted(ScopedAdmin):
    """An admin list that never counts its whole table. An index must serve its `ordering`."""

    actions = None
    list_max_show_all = 0
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False
    sortable_by = ()

    def get_paginator(
        self, request: HttpRequest, queryset: QuerySet[Any], per_page: int, *args: Any, **kw: Any
    ) -> Paginator[Any]:
        page = request.GET.get(PAGE_VAR, "")
        is_number = page.isdecimal() and len(page) < 10
        return NearbyPaginator(queryset, per_page, int(page) if is_number else 1)


class ByStationAdmin(NeverCounted):
    """An admin list whose search finds stations, and then the rows that name them."""

    station_fields: Sequence[str]
    list_select_related = ()  # joins would lead the database away from the index
    search_fields = ["pk"]  # shows the box, which get_search_results answers
    search_help_text = _("A station's id, or part of its name.")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).prefetch_related(*self.station_fields)

    def get_autocomplete_fields(self, request: HttpRequest) -> list[str]:
        return list(self.station_fields)

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Any], search_term: str
    ) -> tuple[QuerySet[Any], bool]:
        if not (term := search_term.strip()):
            return queryset, False
        stations = scope.reachable(Station.objects.all(), request, self.readers)
        found = stations.filter(code=term) or stations.filter(name__icontains=term)
        ids = [station.pk for station in found]
        at_either_end = reduce(or_, (Q(**{f"{field}__in": ids}) for field in self.station_fields))
        return queryset.filter(at_either_end), False
