"""The driver's page. Its reports and messages go to the API, by way of outbox.js."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.templatetags.static import static
from django.views.decorators.csrf import ensure_csrf_cookie
from django.views.decorators.gzip import gzip_page

from planning.models import Stop
from planning.models.messages import LONGEST_MESSAGE
from planning.services.loading.trucks import current_route, truck_status
from planning.services.messages import current_messages
from stations import clock
from stations.access import DISPATCHERS, SystemRequest, for_roles
from stations.models import Role, System

from .itinerary import itinerary


@gzip_page
@ensure_csrf_cookie
@for_roles(DISPATCHERS | {Role.DRIVER})
def driver(request: SystemRequest, system: System) -> HttpResponse:
    """Dispatchers may open any truck's page, to drive it or to report for its driver."""
    carrier = request.membership.carrier
    if carrier is None:
        fleet = list(system.carriers.filter(active=True))
        carrier = next((c for c in fleet if str(c.pk) == request.GET.get("truck")), None)
        if carrier is None:
            return render(request, "driver/choose.html", {"system": system, "fleet": fleet})

    now = clock.now()
    context: dict[str, object] = {
        "system": system,
        "carrier": carrier,
        "has_upkeep": system.has_upkeep(),
        "crew_messages": list(current_messages(carrier)),
        "longest_message": LONGEST_MESSAGE,
    }
    if route := current_route(carrier, now):
        truck = truck_status(route, now)
        ahead = {stop.key for stop in truck.remaining}
        context |= {
            "route": truck.route,
            "truck": truck,
            "finished": [stop for stop in truck.reported if stop.state != Stop.State.ARRIVED],
            "lines": [
                line
                for line in itinerary(truck.route)
                if (line.stop.key in ahead if line.stop else line.ends > now)
            ],
        }
    return render(request, "driver/driver.html", context)


@login_not_required
def service_worker(request: HttpRequest, slug: str) -> HttpResponse:
    """Served beside the page, since a service worker reaches only addresses below its own."""
    return render(request, "driver/worker.js", content_type="text/javascript")


@login_not_required
def manifest(request: HttpRequest, slug: str) -> JsonResponse:
    """What a phone needs to install the page. Browsers fetch it without the login."""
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
