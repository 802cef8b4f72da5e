"""The driver's page. Its reports and messages go to the API, by way of outbox.js."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import render
from django.templatetags.static import static
from django.utils.translation import get_language
from django.views.decorators.csrf import ensure_csrf_cookie
from django.views.decorators.gzip import gzip_page

from planning.engine.model.scope import Scope
from planning.models.messages import LONGEST_MESSAGE
from planning.polling import Answer, answer_page
from planning.services.crews.message_words import QUICK_REPLIES
from planning.services.crews.phones import phone_revision, phone_view
from planning.services.crews.truck_passes import pass_for
from planning.services.loading.fleet.shifts import active_fleet
from stations import clock
from stations.access import DISPATCHERS, SystemRequest, for_roles
from stations.directory import directory_of
from stations.models import Role, System

from .driver_tables import driver_tables
from .itinerary import itinerary

_PARTS = ("cargo", "corrections", "counts", "messages", "news", "next", "phone", "route")
_SHARED = ("cargo", "dom", "outbox", "refresh", "route-changes")
MODULES = [f"drrp/driver-{name}.js" for name in _PARTS] + [f"drrp/{name}.js" for name in _SHARED]


@gzip_page
@ensure_csrf_cookie
@for_roles(DISPATCHERS | {Role.DRIVER})
def driver(request: SystemRequest, system: System) -> HttpResponseBase:
    """The driver's page. A dispatcher may open any truck's, to drive it or report for it."""
    carrier = request.membership.carrier
    if carrier is None:
        fleet = active_fleet(system)
        carrier = next((c for c in fleet if str(c.pk) == request.GET.get("truck")), None)
        if carrier is None:
            return render(request, "driver/choose.html", {"system": system, "fleet": fleet})
    revision = phone_revision(system.pk, carrier.pk)
    return answer_page(request, revision, lambda: _page(request, system, carrier.pk))


def _page(request: SystemRequest, system: System, carrier_id: int) -> Answer:
    directory = directory_of(system)
    phone = phone_view(directory.carriers[carrier_id], clock.now())
    planned = phone.truck.route.plan.scope if phone.truck else Scope.BIKES
    beyond_upkeep = planned & ~Scope.UPKEEP
    scope = beyond_upkeep | Scope.UPKEEP if directory.has_upkeep else beyond_upkeep
    context: dict[str, object] = {
        "system": system,
        "carrier": phone.carrier,
        "has_upkeep": directory.has_upkeep,
        "has_kinds": Scope.KINDS in scope,
        "has_charging": Scope.CHARGING in scope,
        "is_compact": bool(beyond_upkeep),
        # An open page loads itself anew when this changes, since it then needs other counters.
        "edition": f"{carrier_id}/{beyond_upkeep.value}" if beyond_upkeep else carrier_id,
        "crew_messages": phone.messages,
        "longest_message": LONGEST_MESSAGE,
        "quick_replies": QUICK_REPLIES,
        "truck_pass": pass_for(phone.carrier),
        "modules": MODULES,
        **driver_tables(phone.carrier, scope),
    }
    if truck := phone.truck:
        ahead, lines = {stop.key for stop in truck.remaining}, itinerary(truck.route)
        # A stop's cached HTML depends on these too, so they are part of its cache key.
        row_context = directory.revision, carrier_id, planned, get_language()
        context |= {
            "row_context": str(row_context),
            "route": truck.route,
            "truck": truck,
            "finished": [line for line in lines if line.stop and line.stop.finished_at],
            "lines": [
                line
                for line in lines
                if (line.stop.key in ahead if line.stop else line.ends > phone.now)
            ],
        }
    return render(request, "driver/driver.html", context), phone.changes_at()


@login_not_required
def service_worker(request: HttpRequest, slug: str) -> HttpResponse:
    response = render(request, "driver/worker.js", content_type="text/javascript")
    response["Service-Worker-Allowed"] = "/"  # or it would reach only addresses below its own
    return response


@login_not_required
def manifest(request: HttpRequest, slug: str) -> JsonResponse:
    """The manifest from which a phone installs the page. Browsers fetch it without the login."""
    icons = [
        {
            "src": static(f"drrp/app-{size}.png"),
            "sizes": f"{size}x{size}",
            "purpose": "any maskable",
        }
        for size in (192, 512)
    ]
    app = {
        "name": "DRRP",
        "start_url": ".",
        "scope": "/",  # so that logging in stays inside the app
        "display": "standalone",
        "background_color": "#f4f6f7",
        "theme_color": "#ffffff",
        "icons": icons,
    }
    return JsonResponse(app, content_type="application/manifest+json")
