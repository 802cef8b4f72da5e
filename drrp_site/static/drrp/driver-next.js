// The card of the next stop.

import { TASKS } from "./cargo.js";
import { $, all, filled } from "./dom.js";
import { agreeing, chooseCounters, counters, countsIn, enter, enteredAt, isOfBikes, isPossible, setCount, withClassic } from "./driver-counts.js";
import { navigationUrl } from "./driver-phone.js";
import { ebikesIn, facts, hasArrivedAt, isMeant } from "./driver-route.js";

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
  if (shown.words !== words) {
    $("#next-words").innerHTML = shown.words = words;
    $("#why")?.replaceChildren(...all("#next-words [data-why]"));
  }
  $("#navigate").href = navigationUrl(stop.place);
  $("#arrive").setAttribute("aria-pressed", hasArrivedAt(stop));
  renderCounters(stop);
  const isOther = (key) => stop[key] !== previous[key];
  if (previous && (isOther("key") || TASKS.some(({ key }) => isOther(key)) || (stop.byKind && isOther("electric")))) {
    $("#next").classList.add("settling");
    clearTimeout(shown.settling);
    shown.settling = setTimeout(() => $("#next").classList.remove("settling"), SETTLE_MS);
  }
}

const countsOf = (work, stop) => Object.fromEntries(TASKS.filter((task) => isMeant(task, stop)).map(({ key, reported }) => [reported, Math.abs(work[key])]));
const hasKinds = (entered) => "electric" in entered || "classic" in entered;

/** Starts or stops counting each kind, at a next stop that leaves the kinds to the crew. The total stays. */
export function toggleKinds() {
  const { stop } = shown;
  const bikes = countsIn("#next").bikes || 0;
  const { electric, classic } = hasKinds(enteredAt(stop)) ? {} : withClassic({ bikes, electric: ebikesIn({ bikes }, stop) });
  enter(stop, { bikes, electric, classic });
}

/** Shows a stop's counters. Bikes can only be moved the way that is planned, but a crew may do upkeep unasked. */
function renderCounters(stop) {
  const entered = enteredAt(stop);
  const bikes = Number(entered.bikes ?? Math.abs(stop.change));
  const counts = withClassic({ ...countsOf(stop, stop), bikes, electric: ebikesIn({ bikes }, stop) });
  let [visible, hasMore] = [0, false];
  chooseCounters("#next", stop, hasKinds(entered));
  for (const [key, input] of counters("#next")) {
    const isAsked = isOfBikes(key) ? Number(stop.way) : countsOf(stop.asked, stop)[key];
    const isOptional = !isOfBikes(key) && isPossible(key, stop);
    const isShown = isAsked || key in entered || (isOptional && entered.hasOtherWork);
    setCount(input, entered[key] ?? counts[key]);
    input.closest(".counter").hidden = !isShown;
    if (isShown) visible += 1;
    else hasMore ||= isOptional;
  }
  $("#other-work").hidden = !hasMore;
  $("#counters").hidden = !visible && !hasMore;
  $("#counters").classList.toggle("several", visible > 1);
}

function wordsFor(stop) {
  const { row, way, change, electric, byKind, asked } = stop;
  const words = row.querySelector("template").cloneNode(true);
  words.content.prepend($("#next-head").content.cloneNode(true));
  for (const part of words.content.querySelectorAll("[data-text]")) part.textContent = filled(part.dataset.text, { ...row.dataset, stops: facts().stops });
  if (change !== asked.change || (byKind && electric !== asked.electric)) {
    const { pickup, dropoff, noPickup, noDropoff } = $("#next-words").dataset;
    const [task, some, none] = way > 0 ? ["pickup", pickup, noPickup] : ["dropoff", dropoff, noDropoff];
    const bikes = Math.abs(change);
    const order = !bikes ? none : byKind ? orderByKind(some, bikes, electric) : filled(some, { bikes });
    words.content.querySelector(`.task.${task} .work`).lastChild.replaceWith(document.createRange().createContextualFragment(order));
    if (!change) words.content.querySelector(`.task.${task} p`)?.remove();
    words.content.querySelector("[data-why]")?.remove(); // it names the count that was planned
  }
  for (const { key } of TASKS.filter(({ key }) => stop[key] !== asked[key])) {
    const [phrase, n] = [$(`#${key}-order`), stop[key]];
    if (phrase) words.content.querySelector(`.task.${phrase.dataset.icon} .work`).lastChild.textContent = n ? filled(agreeing(phrase, n), { n }) : phrase.dataset.none;
  }
  return words.innerHTML;
}

/** The markup of an order that names the kinds, as in "Drop off 6 e-bikes" or "Drop off 6: 4 electric, 2 classic". */
function orderByKind(order, bikes, electric) {
  const kinds = Object.entries({ electric, classic: bikes - electric }).filter(([, n]) => n);
  const named = (use) => kinds.map(([kind, n]) => filled(agreeing($(`#${kind}-${use}`), n), { n })).join(", ");
  if (kinds.length === 1) return filled(order, { bikes: named("alone") });
  return filled($("#phrases").dataset.both, { order: filled(order, { bikes }), kinds: named("part") });
}

$("#next").addEventListener("input", ({ target }) => enter(shown.stop, { [target.dataset.count]: target.value }));
