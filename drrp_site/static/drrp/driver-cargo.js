// The dialogs in which a driver corrects what the truck carries, or reports a broken bike.

import { TASKS, room } from "./cargo.js";
import { $, all, filled } from "./dom.js";
import { countByKind, counters, countsIn, enter, enteredAt, setCount, withClassic } from "./driver-counts.js";
import { afterEnding, hasArrivedAt, outbox, truck } from "./driver-route.js";

const POSITION_WAIT_MS = 8000;

/** Asks for a count of the cargo. It may include the work of `stop`, the next one, which Done must then not add again. */
export function askForCargo(cargo, stop, onCount) {
  const form = $("#cargo form");
  const hasWork = Boolean(stop && (Number(stop.way) || TASKS.some(({ key }) => stop[key]) || stop.depot || enteredAt(stop).hasOtherWork));
  let isChosen = false;
  countByKind("#cargo", true);
  for (const [key, input] of counters("#cargo")) setCount(input, withClassic(cargo)[key]);
  for (const words of all("#counted-when span")) words.textContent = filled(words.dataset.text, { station: stop?.name });
  $("#counted-when").hidden = !hasWork;
  $("#too-many").hidden = true;
  form.oninput = (event) => {
    isChosen ||= event?.target.name === "when";
    if (!isChosen) form.elements.when.value = hasWork && seemsAfterWork(countsIn("#cargo"), cargo, stop) ? "after" : "before";
  };
  form.oninput();
  form.onsubmit = (event) => {
    const counts = countsIn("#cargo");
    const fits = room(counts, truck(), "load") >= 0;
    $("#too-many").hidden = fits;
    if (!fits) return event.preventDefault();
    reportCount(counts, cargo, stop, form.elements.when.value === "after");
    onCount();
  };
  $("#cargo").showModal();
}

/** Whether the counts include the stop's work: at the stop, if they are nearer to the cargo after it; on the way, only if equal. */
function seemsAfterWork(counts, before, stop) {
  const entered = enteredAt(stop);
  const after = afterEnding(before, stop, { kind: "done", ...countsIn("#next") });
  const distance = (cargo) => Object.entries(counts).reduce((sum, [key, count]) => sum + Math.abs(count - cargo[key]), 0);
  const isThere = hasArrivedAt(stop) || counters("#next").some(([key]) => key in entered);
  return Boolean(entered.cargoAfter) || (distance(after) < distance(before) && (isThere || !distance(after)));
}

function reportCount(counts, cargo, stop, isAfterWork) {
  const arrival = stop && { kind: "arrived", stop: stop.key };
  if (isAfterWork) {
    enter(stop, { cargoBefore: enteredAt(stop).cargoBefore ?? cargo, cargoAfter: counts });
    if (!hasArrivedAt(stop)) outbox.add(arrival);
  } else if (stop) {
    enter(stop, { cargoBefore: undefined, cargoAfter: undefined });
  }
  // The count of an arrival comes before the stop's work, whenever it is made.
  outbox.add({ ...(stop && hasArrivedAt(stop) && !isAfterWork ? arrival : { kind: "position" }), ...counts });
}

/** Asks where a broken bike was found. `stops` are the `next` and the `last`, if any. `undone` is a report to start from. */
export function askForBrokenBike(stops, undone, onReport) {
  const form = $("#found form");
  $("#nowhere").hidden = true;
  setCount($("#found-bikes"), undone?.bikes ?? 1);
  form.elements.note.value = undone?.reason ?? "";
  for (const option of all("[data-place-of]")) {
    const stop = stops[option.dataset.placeOf];
    option.hidden = !stop;
    option.querySelector("span").textContent = stop?.name;
  }
  const isOffered = (place) => stops[place] && (!undone || undone.station === stops[place].station);
  form.elements.place.value = ["next", "last"].find(isOffered) ?? "here";
  form.onsubmit = async (event) => {
    event.preventDefault();
    const button = form.querySelector(".primary");
    const stop = stops[form.elements.place.value];
    button.disabled = true;
    const place = stop ? { station: stop.station } : await position();
    const reason = form.elements.note.value.trim();
    button.disabled = false;
    $("#nowhere").hidden = Boolean(place || reason);
    if (!(place || reason) || !$("#found").open) return;
    $("#found").close();
    onReport({ bikes: $("#found-bikes").valueAsNumber, reason, ...place });
  };
  $("#found").showModal();
}

/** The phone's position, or null. The browser's own time-out does not run while it asks for permission. */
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
