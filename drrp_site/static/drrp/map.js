// Stations, routes and trucks. Names come from imported files, so they are only ever set as text.

import { Areas } from "./areas.js";
import { asText, BaseMap, htmlIcon, quantile } from "./base-map.js";
import { all, field, fromTemplate } from "./dom.js";
import { StationMarker } from "./station-marker.js";
import { popupFor, seenFor } from "./station-popup.js";
import { townOf } from "./towns.js";

const CHOSEN = "#0b6b62";
const OTHERS = ["#7a4bb0", "#8a6500", "#ad3a7d", "#4d6480", "#557014", "#8c4f2f"];

// In a larger fleet, whole names would cover the city.
const MOST_NAMED = 5;

/** The bounds of all but the outlying few. */
function mostOf(places) {
  const corner = (share) => [0, 1].map((axis) => quantile(places.map((place) => place[axis]), share));
  return L.latLngBounds(corner(0.02), corner(0.98));
}

export class CityMap extends BaseMap {
  constructor(element, { onTruck }) {
    super(element, { renderer: L.canvas({ tolerance: 4 }) });
    this.onTruck = onTruck;
    this.stations = new Map();
    this.fleet = [];
    this.streets = {};
    this.kind = ""; // of the bikes shown, or empty for both
    this.areas = new Areas(this.map, document.getElementById("drawing"));
    this.routes = L.featureGroup().addTo(this.map);
    this.stops = L.featureGroup().addTo(this.map);
    this.markers = L.featureGroup().addTo(this.map);
    this.trucks = L.layerGroup().addTo(this.map);
    this.markers.on("click", ({ propagatedFrom }) => this.open(this.stations.get(propagatedFrom.options.station.id)));
    this.markers.bindTooltip((marker) => asText(marker.options.station.name), { direction: "top" });
    this.map.on("zoomend", () => this.markers.invoke("setRadius", this.radius()));
  }

  draw({ stations, trucks, areas, streets }) {
    this.streets = streets;
    this.areas.show(areas);
    const isFirst = !this.stations.size;
    this.stations = new Map(stations.map((station) => [station.id, station]));
    this.places = stations.map((station) => station.at);
    this.fleet = trucks;
    if (isFirst) {
      this.survey(stations);
      this.frame(this.chosenTown()?.bounds ?? this.whereTheyWork(trucks));
    }
    for (const group of [this.routes, this.trucks]) group.clearLayers();
    trucks.forEach((truck, n) => this.drawTruck(truck, truck.chosen ? CHOSEN : OTHERS[n % OTHERS.length]));
    this.drawStations();
  }

  drawStations() {
    this.markers.clearLayers();
    // Stations in trouble are painted last, so that none hides under a quiet one.
    const isTroubled = ({ state }) => !["fine", "closed", "unknown"].includes(state);
    const radius = this.radius();
    const stations = [...this.stations.values()].map((station) => seenFor(station, this.kind));
    for (const station of stations.sort((a, b) => isTroubled(a) - isTroubled(b))) {
      this.markers.addLayer(new StationMarker(station.at, { station, radius }));
    }
  }

  /** Makes the markers, the key and the pop-ups tell of one kind of bike, or of both if `kind` is empty. */
  showKind(kind) {
    this.kind = document.getElementById("map-card").dataset.shows = kind;
    this.drawStations();
    const station = this.popup?.isOpen() && this.stations.get(this.popup.options.station);
    if (station) this.open(station);
  }

  drawTruck(truck, colour) {
    // A whole day's route crosses itself again and again, so the longer it is, the fainter.
    const opacity = Math.max(Math.min(5 / truck.path.length, 0.7), truck.chosen ? 0.28 : 0.14);
    L.polyline(this.alongStreets(truck.path), { color: colour, weight: 1.5, opacity, interactive: false }).addTo(this.routes);
    if (!truck.at) return;
    const label = fromTemplate("truck-marker");
    label.style.setProperty("--colour", colour);
    label.classList.toggle("chosen", truck.chosen);
    const isBrief = this.fleet.length > MOST_NAMED && !truck.chosen;
    label.classList.toggle("brief", isBrief);
    field(label, "name").textContent = isBrief ? truck.name.split(" ").at(-1).slice(0, 5) : truck.name;
    const title = `${truck.name}: ${truck.seen}`;
    L.marker(truck.at, { icon: htmlIcon(label), title, keyboard: false, zIndexOffset: truck.chosen ? 2000 : 1000 })
      .on("click", () => this.onTruck(truck.id))
      .addTo(this.trucks);
  }

  /** The path with the streets between its places, where they are known. */
  alongStreets(path) {
    const keys = path.map((place) => place.map((degrees) => degrees.toFixed(5)).join());
    return path.flatMap((place, n) => [place, ...(this.streets[`${keys[n]};${keys[n + 1]}`] ?? [])]);
  }

  /** Brings out a stretch of the chosen route: a list of {station, number}. */
  trace(stops) {
    this.stops.clearLayers();
    const known = stops.filter((stop) => this.stations.has(stop.station));
    const path = known.map((stop) => this.stations.get(stop.station).at);
    L.polyline(this.alongStreets(path), { color: CHOSEN, weight: 3, interactive: false }).addTo(this.stops).bringToBack();
    for (const id of new Set(known.map((stop) => stop.station))) {
      const label = asText(known.filter((stop) => stop.station === id).map((stop) => stop.number).join(", "));
      label.className = "stop-number";
      const options = { icon: htmlIcon(label), keyboard: false, interactive: false };
      L.marker(this.stations.get(id).at, options).addTo(this.stops);
    }
  }

  /** A marker's radius, which is as large as the stations' spacing on the screen allows. */
  radius() {
    return Math.min(Math.max(this.pixelsApart() / 2.6, 2), 7);
  }

  frameChosen() {
    this.frame(this.whereTheyWork(this.fleet.filter((truck) => truck.chosen)) ?? this.chosenTown()?.bounds);
  }

  /** The bounds of these trucks' routes within the chosen truck's town, or null if they have no stops there. */
  whereTheyWork(trucks) {
    const town = this.chosenTown();
    const isInTown = (place) => place && (!town || town.bounds.pad(0.5).contains(place));
    const places = trucks.filter((truck) => truck.path.length > 1).flatMap((truck) => truck.path).filter(isInTown);
    return places.length ? mostOf(places).extend([trucks.find((truck) => truck.chosen)?.at].find(isInTown)) : null;
  }

  /** The town that the chosen truck works in, or null in a system of one town. */
  chosenTown() {
    const path = this.fleet.find((truck) => truck.chosen)?.path ?? [];
    return this.towns.length > 1 ? townOf(path, this.towns) : null;
  }

  open(station) {
    // The map moves so that the pop-up clears the tools that lie over it.
    const bottoms = all(".map-tools > *").map((tool) => tool.getBoundingClientRect().bottom);
    const autoPanPaddingTopLeft = [5, Math.max(...bottoms) - this.map.getContainer().getBoundingClientRect().top + 5];
    this.popup = L.popup({ minWidth: 220, autoPanPaddingTopLeft, station: station.id }).setLatLng(station.at).setContent(popupFor(station, this.kind)).openOn(this.map);
  }

  visit(station) {
    this.map.setView(station.at, Math.max(this.map.getZoom(), 13.5), { animate: false });
    this.open(station);
  }
}
