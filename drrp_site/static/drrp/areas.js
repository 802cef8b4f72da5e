// Areas on the map: those that are closed or kept to, and one that the dispatcher draws.

const STYLES = {
  closure: { color: "#b3261e", weight: 2, dashArray: "5 4", fillOpacity: 0.08 },
  event: { color: "#8a6500", weight: 2, dashArray: "2 5", fillOpacity: 0.08 },
  district: { color: "#0b6b62", weight: 2, dashArray: "9 6", fill: false },
};
const STATION_RING = 13; // pixels
const CLOSES_WITHIN = 14; // pixels from the first corner

function shapeOf({ kind, corners, at, metres }) {
  const style = { ...STYLES[kind], interactive: false };
  if (corners) return L.polygon(corners, style);
  return metres ? L.circle(at, { ...style, radius: metres }) : L.circleMarker(at, { ...style, radius: STATION_RING });
}

export class Areas {
  /** `bar` holds the advice and the buttons that show while an area is being drawn. */
  constructor(map, bar) {
    this.map = map;
    this.bar = bar;
    this.shown = L.layerGroup().addTo(map);
    this.sketch = L.featureGroup().addTo(map);
    this.corners = null;
    map.on("click", (event) => this.corners && this.addCorner(event));
    bar.addEventListener("click", ({ target }) => {
      if (target.closest("[data-finish]")) this.finish();
      else if (target.closest("button")) this.stop();
    });
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.corners && this.stop());
  }

  show(areas) {
    this.shown.clearLayers();
    for (const area of areas) shapeOf(area).addTo(this.shown).bringToBack();
  }

  /** Calls `onDrawn` with the corners, unless the dispatcher gives up. */
  draw(onDrawn) {
    this.onDrawn = onDrawn;
    this.map.closePopup().doubleClickZoom.disable();
    this.setCorners([]);
    this.map.getContainer().scrollIntoView({ block: "nearest" });
  }

  addCorner({ latlng, containerPoint }) {
    const isNear = (corner) => this.map.latLngToContainerPoint(corner).distanceTo(containerPoint) < CLOSES_WITHIN;
    const { lat, lng } = latlng.wrap();
    if (this.corners.length > 2 && [this.corners[0], this.corners.at(-1)].some(isNear)) this.finish();
    else this.setCorners([...this.corners, [lat, lng].map((degrees) => Number(degrees.toFixed(5)))]);
  }

  finish() {
    const corners = this.corners;
    this.stop();
    this.onDrawn(corners);
  }

  stop() {
    this.setCorners(null);
    this.map.doubleClickZoom.enable();
  }

  setCorners(corners) {
    this.corners = corners;
    this.bar.hidden = !corners;
    this.bar.querySelector("[data-finish]").disabled = !(corners?.length > 2);
    this.map.getContainer().classList.toggle("drawing", Boolean(corners));
    this.sketch.clearLayers();
    if (!corners) return;
    const style = { ...STYLES.closure, interactive: false };
    L.polygon(corners, style).addTo(this.sketch);
    for (const corner of corners) L.circleMarker(corner, { ...style, dashArray: null, radius: 4, fillOpacity: 1 }).addTo(this.sketch);
  }
}
