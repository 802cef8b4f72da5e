// Where a comparison's failures fell: a disc for the real crews and a ring for DRRP, their areas to one scale.

import { asText, BaseMap, htmlIcon } from "./base-map.js";
import { $, field, fromTemplate } from "./dom.js";
import { townOf } from "./towns.js";

const WAYS = ["no_trucks", "actual", "planned"];
const LARGEST_RADIUS = { least: 14, most: 26 }; // pixels
const SMALLEST_RADIUS = 2; // below which circles would only blot a large city
const FRAMED_SHARE = 0.05; // of the worst station's failures
const FEWEST_FRAMED = 10; // fewer stations give no idea of where they are

const worstOf = (station) => Math.max(station.actual, station.planned);

function figuresOf(station) {
  const card = fromTemplate("station-figures");
  field(card, "name").textContent = station.name;
  for (const way of WAYS) field(card, way).textContent = Math.round(station[way]).toLocaleString(document.documentElement.lang);
  return card;
}

class ComparisonMap extends BaseMap {
  constructor(element, data) {
    // The map lies in a long page, so the wheel and one finger scroll the page.
    super(element, { scrollWheelZoom: false, dragging: !L.Browser.mobile });
    this.stations = data.stations;
    this.most = Math.max(...this.stations.map(worstOf), 1);
    this.marks = L.featureGroup().addTo(this.map);
    this.marks.bindTooltip((mark) => figuresOf(mark.options.station), { direction: "top", opacity: 1 });
    this.addBackground(data);
    this.survey(this.stations);
    this.map.on("zoomend", () => this.draw());
    this.frameWorst();
    this.draw();
  }

  /** Shows the stations whose failures matter, within the town that has most of the worst. */
  frameWorst() {
    const places = (test) => this.stations.filter(test).map((station) => station.at);
    const town = this.towns.length > 1 ? townOf(places((station) => station.rank), this.towns) : null;
    const framed = places((station) => (station.rank || worstOf(station) >= FRAMED_SHARE * this.most) && (!town || town.bounds.contains(station.at)));
    this.frame(framed.length >= FEWEST_FRAMED ? L.latLngBounds(framed) : town?.bounds);
  }

  draw() {
    const largest = Math.min(Math.max(this.pixelsApart() * 1.2, LARGEST_RADIUS.least), LARGEST_RADIUS.most);
    const radiusFor = (failures) => largest * Math.sqrt(failures / this.most);
    const circle = (station, className, radius, interactive) => L.circleMarker(station.at, { station, className, radius, interactive }).addTo(this.marks);
    this.marks.clearLayers();
    for (const station of this.stations) circle(station, "station-dot", 1.25, false);
    for (const way of ["actual", "planned"]) {
      for (const station of this.stations.filter((each) => radiusFor(each[way]) >= SMALLEST_RADIUS)) circle(station, `${way}-failures`, radiusFor(station[way]), false);
    }
    // The stations come worst first, so the small ones lie on top and can be pointed at.
    for (const station of this.stations) {
      const radius = radiusFor(worstOf(station));
      circle(station, "station-target", Math.max(radius, 6), true);
      if (!station.rank) continue;
      const label = Object.assign(asText(station.rank), { className: "rank" });
      label.style.left = label.style.bottom = `${radius * 0.6}px`;
      L.marker(station.at, { icon: htmlIcon(label), keyboard: false, interactive: false, zIndexOffset: -100 * station.rank }).addTo(this.marks);
    }
  }
}

const shown = new ComparisonMap($("#map"), JSON.parse($("#map-data").textContent));
$("#fit-map").addEventListener("click", () => shown.frame());
// Paper has another width, and no observer is told of it before the page is printed.
matchMedia("print").addEventListener("change", () => {
  shown.map.invalidateSize({ animate: false });
  shown.frameWorst();
});
