"""A GBFS feed on loopback, which can also hang or talk rubbish."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from django.utils import timezone

from ingest.models import Feed


class LoopbackFeed(ThreadingHTTPServer):
    def __init__(self, stations, mood):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.stations = list(stations)
        self.bikes = {station.code: station.bikes for station in self.stations}
        self.mood = mood  # "well", "hanging" or "rubbish"
        self.requests = 0
        self.closing = threading.Event()

    def document(self, name, now):
        if name == "gbfs":
            names = ("station_information", "station_status")
            return {"en": {"feeds": [{"name": n, "url": f"{self.url}/{n}.json"} for n in names]}}
        describe = self._information if name == "station_information" else self._status
        return {"stations": [{"station_id": s.code} | describe(s, now) for s in self.stations]}

    def _information(self, station, now):
        return {"name": station.name, "lat": station.lat, "lon": station.lon, "capacity": 10}

    def _status(self, station, now):
        return {
            "num_bikes_available": self.bikes[station.code],
            "num_docks_available": 10 - self.bikes[station.code],
            "last_reported": now,
            **dict.fromkeys(("is_installed", "is_renting", "is_returning"), True),
        }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        feed = self.server
        feed.requests += 1
        if feed.mood == "hanging":
            feed.closing.wait()
            return
        now = int(timezone.now().timestamp())
        data = feed.document(self.path.strip("/").removesuffix(".json"), now)
        body = json.dumps({"last_updated": now, "ttl": 0, "version": "2.3", "data": data}).encode()
        self.send_response(200)
        self.end_headers()
        self.wfile.write(body if feed.mood == "well" else b"<html>\xff\0 Bad gateway")

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def feed_for(system, mood="well"):
    with serving(system.stations.all(), mood) as feed:
        Feed.objects.create(system=system, url=f"{feed.url}/gbfs.json")
        yield feed


@contextlib.contextmanager
def serving(stations, mood="well"):
    with LoopbackFeed(stations, mood) as feed:
        threading.Thread(target=feed.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield feed
        finally:
            feed.closing.set()
            feed.shutdown()
