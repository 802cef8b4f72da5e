// The banner that names the changes to the next few stops, until the driver has seen them.

import { TASKS, byKey } from "./cargo.js";
import { $, all, buzz, filled } from "./dom.js";
import { facts, outbox } from "./driver-route.js";
import { routeChanges } from "./route-changes.js";

const SEEN = `drrp:seen:${outbox.url}`;

const seenRoute = () => JSON.parse(localStorage.getItem(SEEN));

/** Stores the route as seen, with the stops that only the phone has finished, since Undo or a refusal brings them back. */
export function rememberRoute({ ahead, finished }) {
  const unconfirmed = finished.filter((stop) => !stop.finished).reverse().map(({ key, name }) => ({ key, name }));
  const open = ahead.map((stop) => ({ key: stop.key, name: stop.name, planned: stop.planned, byKind: stop.byKind, electric: stop.electric, ...byKey(TASKS, ({ key }) => stop[key]) }));
  localStorage.setItem(SEEN, JSON.stringify({ date: facts().date, stops: [...unconfirmed, ...open] }));
}

export function renderChanges({ ahead, finished }) {
  const seen = seenRoute();
  const isComparable = seen?.date === facts().date && seen.stops.every((stop) => stop.name);
  if (!isComparable) rememberRoute({ ahead, finished });
  const changes = routeChanges(seenRoute().stops, ahead, new Set(finished.map((stop) => stop.key)));
  const before = $("#changed").textContent;
  for (const line of all("[data-change-of]")) {
    const { changeOf, text } = line.dataset;
    const stops = changes[changeOf].filter((stop) => changeOf === "next" || !changes.next.includes(stop));
    line.textContent = stops.length ? filled(text, { stations: stops.map((stop) => stop.name).join(", ") }) : "";
  }
  const hasChanged = Object.values(changes).some((stops) => stops.length);
  $("#changed").hidden = !hasChanged;
  if (hasChanged && $("#changed").textContent !== before) buzz();
  // Later stops are taken as they are, so that they are no news when they come into view.
  if (!hasChanged) rememberRoute({ ahead, finished });
  for (const mark of all("[data-mark]")) {
    mark.hidden = !changes[mark.dataset.mark].some((stop) => stop.row.contains(mark));
  }
}
