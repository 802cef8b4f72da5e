// What the truck carries, and the dialogs in which a driver corrects that or reports a broken bike.

import { afterWork, counted, fitted } from "./cargo.js";
import { $, all } from "./dom.js";

// A report's key for each count, and the counter that shows it.
const COUNTERS = { load: "#on-board", broken_load: "#broken-on-board", batteries: "#batteries-on-board" };
const POSITION_WAIT_MS = 8000;

const counters = () => Object.entries(COUNTERS).map(([key, id]) => [key, $(id)]).filter(([, input]) => input);

function truck() {
  const { capacity, mostBatteries } = $("#route-facts").dataset;
  return { capacity: Number(capacity), batteries: Number(mostBatteries) };
}

/** As the server last knew it, with the phone's own reports since. */
export function cargoAfter(reports) {
  const facts = $("#route-facts").dataset;
  let cargo = { load: Number(facts.load), broken_load: Number(facts.broken), batteries: Number(facts.batteries) };
  for (const report of reports) {
    const stop = report.kind === "done" && all(".leg").find((row) => row.dataset.key === report.stop)?.dataset;
    if (stop) cargo = afterWork(cargo, truck(), { swap: report.swapped ?? 0, change: stop.way * report.bikes, collect: report.collected ?? 0, atDepot: stop.depot });
    cargo = counted(cargo, truck(), report);
  }
  return cargo;
}

/** What the truck can do of a stop's work with this cargo. */
export function workAt({ swap, change, collect, depot }, cargo) {
  return fitted(cargo, truck(), { swap: Number(swap), change: Number(change), collect: Number(collect), atDepot: depot });
}

export function askForCargo(cargo, onCount) {
  for (const [key, input] of counters()) input.value = cargo[key];
  $("#too-many").hidden = true;
  $("#cargo form").onsubmit = (event) => {
    const counts = Object.fromEntries(counters().map(([key, input]) => [key, input.valueAsNumber]));
    const fits = (counts.load ?? 0) + (counts.broken_load ?? 0) <= $("#route-facts").dataset.capacity;
    $("#too-many").hidden = fits;
    if (fits) onCount(counts);
    else event.preventDefault();
  };
  $("#cargo").showModal();
}

/** `stops` are the `next` and the `last`, where there are such: each has a `name` and a `station`. */
export function askForBrokenBike(stops, onReport) {
  const form = $("#found form");
  form.reset();
  $("#nowhere").hidden = true;
  $("#found-bikes").value = 1;
  for (const option of all("[data-place-of]")) {
    const stop = stops[option.dataset.placeOf];
    option.hidden = !stop;
    option.querySelector("span").textContent = stop?.name;
  }
  form.elements.place.value = stops.next ? "next" : stops.last ? "last" : "here";
  form.onsubmit = async (event) => {
    event.preventDefault();
    form.inert = true;
    const stop = stops[form.elements.place.value];
    const place = stop ? { station: stop.station } : await position();
    const reason = form.elements.note.value.trim();
    form.inert = false;
    $("#nowhere").hidden = Boolean(place || reason);
    if (!(place || reason) || !$("#found").open) return;
    $("#found").close();
    onReport({ bikes: $("#found-bikes").valueAsNumber, reason, ...place });
  };
  $("#found").showModal();
}

/** Null if the phone has none to give. Its own time-out does not run while it asks for leave. */
function position() {
  return new Promise((resolve) => {
    setTimeout(() => resolve(null), POSITION_WAIT_MS);
    navigator.geolocation.getCurrentPosition(
      ({ coords }) => resolve({ lat: coords.latitude, lon: coords.longitude }),
      () => resolve(null),
      { enableHighAccuracy: true, maximumAge: 30_000 },
    );
  });
}
