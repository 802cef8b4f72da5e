import datetime as dt

import pytest

from ingest.models import Feed
from ingest.polling import poll_feed
from planning.engine.model.budget import Budget
from planning.services.live.live_day import load_live_day
from planning.services.loading.problems import load_day
from planning.services.nightly import plan_day
from stations import clock
from tests.factories import DATE, make_town
from tests.ingest.helpers import gbfs, place, stock
from tests.planning.days import at

OPEN = {"is_installed": True, "is_renting": True, "is_returning": True}


class TownFeed:
    """The town's own feed, whose entries a test changes between polls."""

    def __init__(self, town, server):
        self.town, self.server = town, server
        self.places = {
            s.code: place(s.code, name=s.name, lat=s.lat, lon=s.lon, capacity=s.docks)
            for s in town.stations.all()
        }
        self.stocks = {code: stock(code, 5, 5, **OPEN) for code in self.places}
        Feed.objects.create(system=town, url=f"{server.url}/gbfs.json")

    def set(self, *codes, **fields):
        for code in codes or self.stocks:
            self.stocks[code] |= fields

    def poll(self, time, days_back=0, pages=()):
        moment = at(time, DATE - dt.timedelta(days_back))
        top = {"last_updated": int(moment.timestamp())}
        self.server.pages["/list"] = gbfs(list(self.places.values()), **top)
        self.server.pages["/status"] = gbfs(list(self.stocks.values()), **top)
        self.server.pages.update(pages)
        self.server.requests.clear()
        with clock.set_to(moment):
            return poll_feed(Feed.objects.get())

    @property
    def asked(self):
        return [path for path, _ in self.server.requests]

    def plan(self):
        with clock.set_to(at("04:45")):
            return plan_day(self.town, DATE, "greedy", Budget(1))[0]

    def morning(self):
        return load_day(self.town, DATE).problem

    def present(self, time, plan=None):
        return load_live_day(load_day(self.town, DATE), plan, at(time)).problem


@pytest.fixture
def feed(db, server):
    return TownFeed(make_town(), server)
