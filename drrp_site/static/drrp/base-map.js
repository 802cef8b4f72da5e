// What the site's maps share: the frame, the tiles, and the menu of towns.

import { townsOf } from "./towns.js";

// Names come from imported files, so they are only ever set as text.
export const asText = (text) => Object.assign(document.createElement("span"), { textContent: text });
export const htmlIcon = (html) => L.divIcon({ html, className: "", iconSize: [0, 0] });

export const quantile = (values, share) => [...values].sort((a, b) => a - b)[Math.round(share * (values.length - 1))];

/** The distance between neighbours in the denser parts of town, in pixels at zoom 0. */
function spacingOf(map, places) {
  const points = places.map((place) => map.project(place, 0));
  const sample = points.filter((_, n) => n % Math.ceil(points.length / 100) === 0);
  const nearest = (point) => Math.min(...points.map((other) => point.distanceTo(other) || Infinity));
  return quantile(sample.map(nearest), 0.35) ?? Infinity;
}

export class BaseMap {
  constructor(element, options) {
    this.places = [];
    this.towns = [];
    this.spacing = Infinity;
    this.map = L.map(element, { attributionControl: false, zoomControl: false, zoomSnap: 0.25, maxZoom: 18, ...options }).setView([0, 0], 2);
    const { zoomIn, zoomOut } = element.dataset;
    L.control.zoom({ zoomInTitle: zoomIn, zoomOutTitle: zoomOut }).addTo(this.map);
    this.townMenu = document.getElementById("town");
    this.townMenu.addEventListener("change", () => this.frame(this.towns[this.townMenu.value]?.bounds));
    this.map.on("moveend", () => this.nameTownInView());
    new ResizeObserver(() => this.map.invalidateSize()).observe(element);
  }

  addBackground({ tiles: { url, credit, licence }, in_miles: inMiles }) {
    L.control.scale({ imperial: inMiles, metric: !inMiles }).addTo(this.map);
    if (!url) return;
    const link = Object.assign(document.createElement("a"), { textContent: credit, href: licence, target: "_blank" });
    L.tileLayer(url, { attribution: licence ? link.outerHTML : link.innerHTML }).addTo(this.map);
    L.control.attribution({ prefix: false }).addTo(this.map);
  }

  /** Finds how far apart the stations lie, and fills the menu with their towns. */
  survey(stations) {
    this.places = stations.map((station) => station.at);
    this.spacing = spacingOf(this.map, this.places);
    this.towns = townsOf(stations);
    this.townMenu.append(...this.towns.map((town, n) => new Option(town.name, n)));
    this.townMenu.hidden = this.towns.length < 2;
  }

  /** The stations' spacing on the screen, in pixels. */
  pixelsApart() {
    return this.spacing * this.map.getZoomScale(this.map.getZoom(), 0);
  }

  /** Moves the map to show these bounds, or without any, every station. */
  frame(bounds) {
    if (!this.places.length) return;
    bounds ??= L.latLngBounds(this.places);
    this.map.fitBounds(bounds, { paddingTopLeft: [30, 60], paddingBottomRight: [30, 30], maxZoom: 15.5, animate: false });
  }

  /** The menu names the town at the middle of the map, unless the map shows them all. */
  nameTownInView() {
    const view = this.map.getBounds();
    const distance = (town) => town.bounds.getCenter().distanceTo(view.getCenter());
    const [nearest] = this.towns.filter((town) => view.intersects(town.bounds)).sort((a, b) => distance(a) - distance(b));
    this.townMenu.value = nearest && !this.towns.every((town) => view.contains(town.bounds)) ? this.towns.indexOf(nearest) : "";
  }
}
