"""The pages of scheduled files. The server reaches a source, so only an administrator sets one."""

from copy import copy

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db.models import Count, F, Max, Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from drrp_site.pulls import remark_of, runs_of, start_pull
from ingest.models import FileSource, Import, Pull
from ingest.pulling import asking, periods
from stations import clock
from stations.access import MANAGERS, SystemRequest, for_roles
from stations.models import System
from stations.stale_forms import editing

from .source_forms import form_for

FILES_A_PAGE = 40


def _with_state(system: System) -> QuerySet[FileSource]:
    is_stored = Q(pulls__record__state=Import.State.DONE)
    return system.file_sources.annotate(
        troubled=Count("pulls", filter=Q(pulls__state__in=asking.NEED_ATTENTION)),
        waiting=Count("pulls", filter=Q(pulls__state=Pull.State.WAITING)),
        imported_at=Max("pulls__record__finished_at", filter=is_stored),
    ).order_by("name")


@for_roles(MANAGERS)
def sources(request: SystemRequest, system: System) -> HttpResponse:
    return render(request, "setup/sources.html", {"system": system, "sources": _with_state(system)})


@for_roles(MANAGERS)
def source(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    source = get_object_or_404(_with_state(system), pk=pk)
    pulls = source.pulls.select_related("record").defer("record__journal", "record__shared_rows")
    if only_troubled := "troubled" in request.GET:
        pulls = pulls.filter(state__in=asking.NEED_ATTENTION)
    newest_first = pulls.order_by(F("period").desc(nulls_last=True), "-pk")
    pages = Paginator(newest_first.prefetch_related("record__files"), FILES_A_PAGE)
    page = pages.get_page(request.GET.get("page"))
    fetchable = asking.fetchable(source).exclude(state=Pull.State.WAITING)
    again = set(fetchable.filter(pk__in=[pull.pk for pull in page]).values_list("pk", flat=True))
    context = {
        "system": system,
        "source": source,
        "run": runs_of(source).first(),
        "next_due": periods.next_due(source, clock.now()),
        "held": source.pulls.filter(state=Pull.State.HELD).order_by("period", "pk").first(),
        "only_troubled": only_troubled,
        "need_attention": asking.NEED_ATTENTION,
        "page": page,
        "rows": [(pull, remark_of(pull), pull.pk in again) for pull in page],
    }
    return render(request, "setup/source.html", context)


@for_roles(MANAGERS)
def edit_source(
    request: SystemRequest, system: System, pk: int | None = None, is_folder: bool = False
) -> HttpResponse:
    stored = get_object_or_404(system.file_sources, pk=pk) if pk is not None else None
    if not request.user.is_superuser:
        raise PermissionDenied
    with editing(request, stored or system):  # the system's lock keeps two from taking one name
        instance = copy(stored) or FileSource(system=system)
        form = form_for(instance, is_folder)(request.POST or None, instance=instance)
        saved = form.save() if form.is_valid() else None
    if saved is None:
        return render(
            request, "setup/source_form.html", {"system": system, "source": stored, "form": form}
        )
    if saved.enabled:
        start_pull(saved, request.user)
    messages.success(request, _("Saved.") if saved.enabled else _("Saved. The source is paused."))
    return redirect("source", system.slug, saved.pk)


@require_POST
@for_roles(MANAGERS)
def delete_source(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    source = get_object_or_404(system.file_sources, pk=pk)
    if not request.user.is_superuser:
        raise PermissionDenied
    source.delete()
    messages.success(request, _("Removed the source. What it has imported stays."))
    return redirect("sources", system.slug)


@require_POST
@for_roles(MANAGERS)
def fetch_now(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    source = get_object_or_404(system.file_sources, pk=pk)
    asking.retry_now(source)
    return _fetch(request, source)


@require_POST
@for_roles(MANAGERS)
def fetch_again(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    pull = get_object_or_404(Pull, source__system=system, pk=pk)
    if asking.fetch_again(pull):
        return _fetch(request, pull.source)
    messages.error(request, _("The source cannot give this file again."))
    return redirect("source", system.slug, pull.source_id)


@require_POST
@for_roles(MANAGERS)
def accept_layout(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    pull = get_object_or_404(Pull, source__system=system, pk=pk)
    if asking.accept_layout(pull):
        messages.success(request, _("Files with this layout are imported from here on."))
        return _fetch(request, pull.source)
    messages.info(request, _("This file does not wait for a decision any more."))
    return redirect("source", system.slug, pull.source_id)


@require_POST
@for_roles(MANAGERS)
def leave_out(request: SystemRequest, system: System, pk: int) -> HttpResponse:
    pull = get_object_or_404(Pull, source__system=system, pk=pk)
    if not asking.leave_out(pull, request.user.get_username()):
        messages.info(request, _("This file does not wait for a decision any more."))
    return redirect("source", system.slug, pull.source_id)


def _fetch(request: SystemRequest, source: FileSource) -> HttpResponse:
    start_pull(source, request.user)
    return redirect("source", source.system.slug, source.pk)
