// A station, painted on the map's one canvas so that thousands stay quick. Its shape tells its
// state: a triangle points down for empty and up for full, and is hollow while that is still to come.

const style = getComputedStyle(document.documentElement);
const RUNS_EMPTY = style.getPropertyValue("--runs-empty");
const RUNS_FULL = style.getPropertyValue("--runs-full");
const UNUSABLE = style.getPropertyValue("--unusable");
const CHARGING = style.getPropertyValue("--electric");
const INK = style.getPropertyValue("--ink");
const OUTLINE = "#6b7c84";
const STOCK = "#93a3aa";

function polygon(pen, corners, size, fill, outline = "#fff", lineWidth = 0.75) {
  pen.beginPath();
  for (const [x, y] of corners) pen.lineTo(x * size, y * size);
  pen.closePath();
  pen.fillStyle = fill;
  pen.strokeStyle = outline;
  pen.lineWidth = lineWidth;
  pen.fill();
  pen.stroke();
}

function triangle(pen, radius, direction, colour, solid) {
  const corners = [[0, direction], [-1, -direction * 0.75], [1, -direction * 0.75]];
  const size = radius * 1.15 + 1;
  if (solid) polygon(pen, corners, size, colour);
  else polygon(pen, corners, size, "#fff", colour, Math.min(radius / 2.5, 1.75));
}

function gauge(pen, radius, share) {
  pen.arc(0, 0, radius, 0, 2 * Math.PI);
  pen.fillStyle = "#fff";
  pen.fill();
  pen.strokeStyle = OUTLINE;
  pen.lineWidth = radius > 3 ? 1 : 0.6;
  pen.stroke();
  const surface = Math.acos(1 - 2 * Math.min(share, 1));
  pen.beginPath();
  pen.arc(0, 0, radius - pen.lineWidth / 2, Math.PI / 2 - surface, Math.PI / 2 + surface);
  pen.fillStyle = STOCK;
  pen.fill();
}

function house(pen, radius) {
  polygon(pen, [[0, -1], [1, -0.2], [1, 1], [-1, 1], [-1, -0.2]], radius + 2, INK);
}

/** A diamond on the station's shoulder, which grows with its flat and broken bikes. */
function diamond(pen, radius, count) {
  pen.translate(radius, -radius);
  polygon(pen, [[0, -1], [1, 0], [0, 1], [-1, 0]], 1 + radius * 0.35 * Math.sqrt(Math.min(count, 6)), UNUSABLE);
}

/** A bolt beside a station where e-bikes charge. */
function bolt(pen, radius) {
  const size = radius * 0.75 + 2;
  const corners = [[0.3, -1], [-0.65, 0.2], [-0.1, 0.2], [-0.3, 1], [0.65, -0.2], [0.1, -0.2]];
  polygon(pen, corners.map(([x, y]) => [x - radius / size - 0.65, y - 0.4]), size, CHARGING, CHARGING);
}

const PAINTERS = {
  empty: (pen, radius) => triangle(pen, radius + 0.5, 1, RUNS_EMPTY, true),
  emptying: (pen, radius) => triangle(pen, radius, 1, RUNS_EMPTY, false),
  full: (pen, radius) => triangle(pen, radius + 0.5, -1, RUNS_FULL, true),
  filling: (pen, radius) => triangle(pen, radius, -1, RUNS_FULL, false),
  fine: (pen, radius, { bikes, docks }) => gauge(pen, radius, bikes / docks),
  unknown: (pen, radius) => polygon(pen, [[-1, -0.3], [1, -0.3], [1, 0.3], [-1, 0.3]], radius * 0.8, STOCK),
  closed(pen, radius) {
    pen.fillStyle = STOCK;
    pen.fillRect(-radius * 0.7, -radius * 0.7, radius * 1.4, radius * 1.4);
  },
};

// Leaflet has no public way to paint on its canvas, so this overrides CircleMarker's own hook.
export const StationMarker = L.CircleMarker.extend({
  _updatePath() {
    if (!this._renderer._drawing || this._empty()) return;
    const { station } = this.options;
    const pen = this._renderer._ctx;
    pen.save();
    pen.globalAlpha = 1;
    pen.lineJoin = "round";
    pen.setLineDash([]);
    pen.translate(this._point.x, this._point.y);
    pen.beginPath();
    (station.depot ? house : PAINTERS[station.state])(pen, this._radius, station);
    if (station.charges) bolt(pen, this._radius);
    if (station.unusable) diamond(pen, this._radius, station.unusable);
    pen.restore();
  },
});
