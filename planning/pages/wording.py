"""Puts times, counts and the reasons for stops into words."""

import datetime as dt
from collections.abc import Iterator

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.engine.model.bike_kinds import BikeKind
from planning.engine.model.tasks import work_of, work_on
from planning.models import Stop
from stations import units
from stations.upkeep import UpkeepBacklog

SMALLEST_FINE_NAMED = 1


def clock(moment: dt.datetime) -> str:
    return units.current().clock(moment)


def duration(seconds: float) -> str:
    if round(seconds) < 60:
        return _("%(seconds)d s") % {"seconds": round(seconds)}
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours >= 48:
        return _("%(days)d days") % {"days": hours // 24}
    if not hours:
        return _("%(minutes)d min") % {"minutes": minutes}
    words = _("%(hours)d h %(minutes)d min") if minutes else _("%(hours)d h")
    return words % {"hours": hours, "minutes": minutes}


def upkeep(needs: UpkeepBacklog, charges: bool) -> str:
    """A station's unusable bikes and low batteries. Where it `charges`, flat ones need no crew."""
    flat = ngettext("%(n)d flat battery", "%(n)d flat batteries", needs.flat)
    charging = ngettext("%(n)d flat bike charging", "%(n)d flat bikes charging", needs.flat)
    low = 0 if charges else needs.low
    parts = (
        (needs.broken, ngettext("%(n)d broken bike", "%(n)d broken bikes", needs.broken)),
        (needs.flat, charging if charges else flat),
        (low, ngettext("%(n)d low battery", "%(n)d low batteries", low)),
        (needs.unexplained, _("%(n)d disabled for an unknown cause")),
    )
    return ", ".join(words % {"n": count} for count, words in parts if count)


def spare_bikes(count: int) -> str:
    words = ngettext("Depot with %(n)d bike to go out", "Depot with %(n)d bikes to go out", count)
    return words % {"n": count}


def why(stop: Stop) -> str:
    """The reason for a stop, from what the planner expects at its station without it."""
    reasons = [*_upkeep_reasons(stop), _charging_reason(stop)]
    if stop.at_depot:
        reasons.append(_depot_reason(stop))
    elif stop.bikes:
        reasons.append(_move_reason(stop))
    elif (saved := round(stop.saves)) >= 1:
        words = ngettext("Saves about %(n)d ride", "Saves about %(n)d rides", saved)
        reasons.append(words % {"n": saved})
    return ". ".join(filter(None, reasons))


def _upkeep_reasons(stop: Stop) -> Iterator[str]:
    on_flat, on_broken = (work_on(bikes, work_of(stop)) for bikes in ("flat", "broken"))
    if stop.cause_is_guessed:
        if disabled := min(on_flat, stop.flat_known) + min(on_broken, stop.broken_known):
            words = ngettext(
                "%(n)d disabled bike blocks a dock", "%(n)d disabled bikes block docks", disabled
            )
            yield words % {"n": disabled}
        elif on_flat or on_broken:
            yield _("Disabled bikes are likely by then")
        return
    if flat := min(on_flat, stop.flat_known):
        words = ngettext(
            "%(n)d bike with a flat battery blocks a dock",
            "%(n)d bikes with flat batteries block docks",
            flat,
        )
        yield words % {"n": flat}
    if on_flat > flat and stop.swap:
        yield _("Low batteries would soon go flat")
    elif on_flat and not flat:
        yield _("Flat bikes are likely by then")
    if broken := min(on_broken, stop.broken_known):
        words = ngettext(
            "%(n)d broken bike blocks a dock", "%(n)d broken bikes block docks", broken
        )
        yield words % {"n": broken}
    elif on_broken:
        yield _("Broken bikes are likely by then")


def _charging_reason(stop: Stop) -> str:
    if stop.dropoff_flat:
        return _("Flat bikes charge here and return to service")
    return _("Takes flat bikes to be charged") if stop.pickup_flat else ""


def _only_kind(stop: Stop) -> BikeKind | None:
    """The kind of all the bikes that a stop moves, or None if it asks for both or for any."""
    if stop.electric is None or 0 < stop.electric < stop.bikes:
        return None
    return BikeKind.ELECTRIC if stop.electric else BikeKind.CLASSIC


def _depot_reason(stop: Stop) -> str:
    if stop.pickup and stop.electric and stop.place.charges:
        return _("Brings out charged e-bikes")
    if stop.pickup:
        return _("Brings out repaired and spare bikes")
    if stop.dropoff:
        return _("Stores bikes that the stations have no use for")
    return "" if stop.hands_over else _("Readies the truck for its next stops")


def _move_reason(stop: Stop) -> str:
    if stop.serves_goal:
        return _("For the stock that a dispatcher has asked for")
    if stop.fine_avoided < SMALLEST_FINE_NAMED or not stop.fine_kind:
        return _riders_reason(stop)
    if round(stop.saves) < 1:
        return _fine_reason(stop)
    return f"{_riders_reason(stop)}. {_fine_reason(stop)}"


def _fine_reason(stop: Stop) -> str:
    fine = units.current().money(stop.fine_avoided, 0)
    if stop.fine_bike_kind == BikeKind.ELECTRIC:
        return _("Avoids a fine of about %(fine)s for having no e-bike") % {"fine": fine}
    if stop.fine_bike_kind == BikeKind.CLASSIC:
        return _("Avoids a fine of about %(fine)s for having no classic bike") % {"fine": fine}
    when_empty, when_full = {
        "station": (
            _("Avoids a fine of about %(fine)s for standing empty"),
            _("Avoids a fine of about %(fine)s for standing full"),
        ),
        "pair": (
            _("Avoids a fine of about %(fine)s for standing empty with its neighbour"),
            _("Avoids a fine of about %(fine)s for standing full with its neighbour"),
        ),
        "cluster": (
            _("Avoids a fine of about %(fine)s for standing empty with all around it"),
            _("Avoids a fine of about %(fine)s for standing full with all around it"),
        ),
    }[stop.fine_kind]
    return (when_full if stop.pickup else when_empty) % {"fine": fine}


def _riders_reason(stop: Stop) -> str:
    saved = round(stop.saves)
    if saved < 1:
        return _slight_reason(stop)
    if stop.pickup:
        trouble = _("Likely full by %(time)s; %(benefit)s")
        rides = ngettext("about %(n)d return", "about %(n)d returns", saved)
        benefit = ngettext(
            "%(bikes)d freed dock saves %(rides)s",
            "%(bikes)d freed docks save %(rides)s",
            stop.bikes,
        )
    else:
        trouble = _shortage(stop)
        rides = ngettext("about %(n)d rental", "about %(n)d rentals", saved)
        benefit = ngettext(
            "%(bikes)d bike saves %(rides)s", "%(bikes)d bikes save %(rides)s", stop.bikes
        )
    benefit %= {"bikes": stop.bikes, "rides": rides % {"n": saved}}
    if stop.trouble_at is None:
        return benefit
    return trouble % {"time": clock(stop.trouble_at), "benefit": benefit}


def _shortage(stop: Stop) -> str:
    if stop.electric is None:
        return _("Likely empty by %(time)s; %(benefit)s")
    return {
        BikeKind.ELECTRIC: _("Likely to have no e-bike by %(time)s; %(benefit)s"),
        BikeKind.CLASSIC: _("Likely to have no classic bike by %(time)s; %(benefit)s"),
        None: _("Likely to lack a kind of bike by %(time)s; %(benefit)s"),
    }[_only_kind(stop)]


def _slight_reason(stop: Stop) -> str:
    kind = _only_kind(stop)
    if stop.saves >= 0.1:
        if stop.pickup:
            return _("Lowers the risk of filling up")
        return {
            BikeKind.ELECTRIC: _("Lowers the risk of having no e-bike"),
            BikeKind.CLASSIC: _("Lowers the risk of having no classic bike"),
            None: _("Lowers the risk of running empty"),
        }[kind]
    if stop.pinned:
        return _("Kept by a dispatcher; not expected to save rides here")
    if not stop.pickup:
        return _("Makes room on the truck")
    if kind is BikeKind.CLASSIC and stop.place.charges:
        return _("Frees docks in which e-bikes can charge")
    return {
        BikeKind.ELECTRIC: _("Fetches e-bikes for later stops"),
        BikeKind.CLASSIC: _("Fetches classic bikes for later stops"),
        None: _("Fetches bikes for later stops"),
    }[kind]
