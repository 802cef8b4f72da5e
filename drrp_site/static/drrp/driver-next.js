// The card of the next stop.

import { TASKS } from "./cargo.js";
import { $, filled } from "./dom.js";
import { counters, enter, enteredAt, setCount } from "./driver-counts.js";
import { navigationUrl } from "./driver-phone.js";
import { facts, hasArrivedAt } from "./driver-route.js";

// A tap this soon after the stop changed was meant for the one before.
const SETTLE_MS = 600;

const shown = { stop: null, words: "", settling: null };

export const nextStop = () => shown.stop;
export const isSettling = () => $("#next").classList.contains("settling");

export function renderNext(stop) {
  const previous = shown.stop;
  shown.stop = stop;
  $("#next").hidden = !stop;
  $("#at-rest").hidden = Boolean(stop);
  if (!stop) return;
  const words = wordsFor(stop);
  if (shown.words !== words) $("#next-words").innerHTML = shown.words = words;
  $("#navigate").href = navigationUrl(stop.place);
  $("#arrive").setAttribute("aria-pressed", hasArrivedAt(stop));
  renderCounters(stop);
  if (previous && (stop.key !== previous.key || TASKS.some(({ key }) => stop[key] !== previous[key]))) {
    $("#next").classList.add("settling");
    clearTimeout(shown.settling);
    shown.settling = setTimeout(() => $("#next").classList.remove("settling"), SETTLE_MS);
  }
}

const countsOf = (work) => Object.fromEntries(TASKS.map(({ key, reported }) => [reported, Math.abs(work[key])]));

/** Shows a stop's counters. Bikes can only be moved the way that is planned, but a crew may swap or collect unasked. */
function renderCounters(stop) {
  const entered = enteredAt(stop);
  let [visible, hasMore] = [0, false];
  for (const [key, input] of counters("#next")) {
    const isAsked = key === "bikes" ? Number(stop.way) : countsOf(stop.asked)[key];
    const isOptional = key !== "bikes" && !stop.depot;
    const isShown = isAsked || key in entered || (isOptional && entered.hasOtherWork);
    setCount(input, entered[key] ?? countsOf(stop)[key]);
    input.closest(".counter").hidden = !isShown;
    if (isShown) visible += 1;
    else hasMore ||= isOptional;
  }
  $("#other-work").hidden = !hasMore;
  $("#counters").hidden = !visible && !hasMore;
  $("#counters").classList.toggle("several", visible > 1);
}

function wordsFor({ row, way, change, asked }) {
  const words = row.querySelector("template").cloneNode(true);
  words.content.prepend($("#next-head").content.cloneNode(true));
  for (const part of words.content.querySelectorAll("[data-text]")) part.textContent = filled(part.dataset.text, { ...row.dataset, stops: facts().stops });
  if (change !== asked.change) {
    const { pickup, dropoff, noPickup, noDropoff } = $("#next-words").dataset;
    const [task, some, none] = way > 0 ? ["pickup", pickup, noPickup] : ["dropoff", dropoff, noDropoff];
    words.content.querySelector(`.task.${task} .work`).lastChild.textContent = change ? filled(some, { bikes: Math.abs(change) }) : none;
    if (!change) words.content.querySelector(`.task.${task} p`)?.remove();
    words.content.querySelector("[data-why]")?.remove(); // it names the count that was planned
  }
  return words.innerHTML;
}

$("#next").addEventListener("input", ({ target }) => enter(shown.stop, { [target.dataset.count]: target.value }));
