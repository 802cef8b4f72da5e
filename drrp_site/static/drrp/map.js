// Stations, routes and trucks. Names come from imported files, so they are only ever set as text.

import { StationMarker } from "./station-marker.js";

const CHOSEN = "#0b6b62";
const OTHERS = ["#7a4bb0", "#8a6500", "#ad3a7d", "#4d6480", "#557014", "#8c4f2f"];

const fromTemplate = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);
const field = (element, name) => element.querySelector(`[data-field="${name}"]`);
const filled = (text, values) => text.replace(/{(\w+)}/g, (_, name) => values[name]);
const labelOf = (station) => `${station.name} (${station.code})`;
const asText = (text) => Object.assign(document.createElement("span"), { textContent: text });
const htmlIcon = (html) => L.divIcon({ html, className: "", iconSize: [0, 0] });

function popupFor(station) {
  const popup = fromTemplate("station-popup");
  const [stock, state] = [field(popup, "stock"), field(popup, "state")];
  const label = document.querySelector(`#map-key [data-state="${station.state}"]`).textContent;
  field(popup, "name").textContent = station.name;
  if (station.bikes !== null && station.docks) {
    stock.textContent = filled(stock.dataset[station.measured ? "measured" : "estimated"], station);
  }
  state.textContent = station.by ? filled(state.dataset.by, { state: label, time: station.by }) : label;
  const [page, add] = [field(popup, "page"), field(popup, "add")];
  page.pathname = page.pathname.replace(/\/0\/$/, `/${station.id}/`);
  if (add) {
    const work = ["full", "filling"].includes(station.state) ? "pickup" : "dropoff";
    add.search += `&${new URLSearchParams({ station: labelOf(station), work })}`;
  }
  return popup;
}

export class CityMap {
  constructor(element, { onTruck }) {
    this.onTruck = onTruck;
    this.stations = new Map();
    this.map = L.map(element, {
      renderer: L.canvas({ tolerance: 4 }),
      attributionControl: false,
      zoomControl: false,
      zoomSnap: 0.25,
      maxZoom: 18,
    }).setView([0, 0], 2);
    const { zoomIn, zoomOut } = element.dataset;
    L.control.zoom({ zoomInTitle: zoomIn, zoomOutTitle: zoomOut }).addTo(this.map);
    L.control.scale({ imperial: false }).addTo(this.map);
    this.routes = L.featureGroup().addTo(this.map);
    this.stops = L.featureGroup().addTo(this.map);
    this.markers = L.featureGroup().addTo(this.map);
    this.trucks = L.layerGroup().addTo(this.map);
    this.markers.on("click", ({ propagatedFrom }) => this.open(propagatedFrom.options.station));
    this.markers.bindTooltip((marker) => asText(marker.options.station.name), { direction: "top" });
    this.map.on("zoomend", () => this.markers.invoke("setRadius", this.radius()));
    new ResizeObserver(() => this.map.invalidateSize()).observe(element);
  }

  addTiles({ url, credit }) {
    if (!url) return;
    L.tileLayer(url, { attribution: asText(credit).innerHTML }).addTo(this.map);
    L.control.attribution({ prefix: false }).addTo(this.map);
  }

  draw({ stations, trucks }) {
    const isFirst = !this.stations.size;
    this.stations = new Map(stations.map((station) => [station.id, station]));
    if (isFirst) this.fit();
    for (const group of [this.routes, this.markers, this.trucks]) group.clearLayers();
    trucks.forEach((truck, n) => this.drawTruck(truck, truck.chosen ? CHOSEN : OTHERS[n % OTHERS.length]));
    // Stations in trouble are painted last, so that none hides under a quiet one.
    const isTroubled = ({ state }) => state !== "fine" && state !== "closed";
    const radius = this.radius();
    for (const station of [...stations].sort((a, b) => isTroubled(a) - isTroubled(b))) {
      this.markers.addLayer(new StationMarker(station.at, { station, radius }));
    }
  }

  drawTruck(truck, colour) {
    // A whole day's route crosses itself again and again, so the longer it is, the fainter.
    const opacity = Math.max(Math.min(5 / truck.path.length, 0.7), truck.chosen ? 0.28 : 0.14);
    L.polyline(truck.path, { color: colour, weight: 1.5, opacity, interactive: false }).addTo(this.routes);
    if (!truck.at) return;
    const label = fromTemplate("truck-marker");
    label.style.setProperty("--colour", colour);
    label.classList.toggle("chosen", truck.chosen);
    field(label, "name").textContent = truck.name;
    const title = `${truck.name}: ${truck.seen}`;
    L.marker(truck.at, { icon: htmlIcon(label), title, keyboard: false, zIndexOffset: truck.chosen ? 2000 : 1000 })
      .on("click", () => this.onTruck(truck.id))
      .addTo(this.trucks);
  }

  /** Brings out a stretch of the chosen route: a list of {station, number}. */
  trace(stops) {
    this.stops.clearLayers();
    const known = stops.filter((stop) => this.stations.has(stop.station));
    const path = known.map((stop) => this.stations.get(stop.station).at);
    L.polyline(path, { color: CHOSEN, weight: 3, interactive: false }).addTo(this.stops).bringToBack();
    for (const id of new Set(known.map((stop) => stop.station))) {
      const label = asText(known.filter((stop) => stop.station === id).map((stop) => stop.number).join(", "));
      label.className = "stop-number";
      const options = { icon: htmlIcon(label), keyboard: false, interactive: false };
      L.marker(this.stations.get(id).at, options).addTo(this.stops);
    }
  }

  /** As large as the stations' spacing on the screen allows. */
  radius() {
    const scale = this.map.getZoomScale(this.map.getZoom(), this.fittedZoom ?? 0);
    const { x, y } = this.map.getSize();
    const spacing = Math.sqrt((x * y) / Math.max(this.stations.size, 1)) * scale;
    return Math.min(Math.max(spacing / 9, 2), 7);
  }

  fit() {
    if (!this.stations.size) return;
    const bounds = L.latLngBounds([...this.stations.values()].map((station) => station.at));
    this.fittedZoom = Math.min(this.map.getBoundsZoom(bounds, false, [50, 70]), 16);
    this.map.setView(bounds.getCenter(), this.fittedZoom, { animate: false });
    this.markers.invoke("setRadius", this.radius());
  }

  open(station) {
    L.popup({ minWidth: 220 }).setLatLng(station.at).setContent(popupFor(station)).openOn(this.map);
  }

  visit(station) {
    const zoom = Math.max(this.map.getZoom(), Math.min(this.fittedZoom + 1.5, 14.5), this.fittedZoom);
    this.map.setView(station.at, zoom, { animate: false });
    this.open(station);
  }

  labels() {
    return [...this.stations.values()].map(labelOf);
  }

  find(label) {
    return [...this.stations.values()].find((station) => labelOf(station) === label);
  }
}
