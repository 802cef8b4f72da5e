// The counters of the driver's page, and what has been entered at a stop, which outlasts a refresh, a reload and Undo.

import { TASKS, room } from "./cargo.js";
import { $, all } from "./dom.js";
import { facts, outbox, truck } from "./driver-route.js";

const ENTERED = `drrp:entered:${outbox.url}`;
const plurals = new Intl.PluralRules(document.documentElement.lang);

/** The counters within an element, as pairs of a report's key and an input. */
export const counters = (within) => all(`${within} [data-count]`).map((input) => [input.dataset.count, input]);
export const countsIn = (within) => Object.fromEntries(counters(within).map(([key, input]) => [key, input.valueAsNumber]));

export function setCount(input, value) {
  if (input.value !== String(value)) input.value = value; // or the caret would jump
  agree(input);
}

function agree(input) {
  const words = input.nextElementSibling;
  words.textContent = words.dataset[plurals.select(input.valueAsNumber)] ?? words.dataset.other;
}

/** The counts of a stop's work, or null once the counter that is wrong has said so. */
export function workCounted(within, stop) {
  const counts = countsIn(within);
  const takenOn = Object.fromEntries(TASKS.filter(({ sign }) => sign > 0).map(({ load, reported }) => [load, counts[reported]]));
  const isTooMany = stop.way > 0 && room(takenOn, truck(), "load") < 0;
  const isValid = ([key, input]) => {
    input.setCustomValidity(isTooMany && key === "bikes" ? $("#too-many").textContent : "");
    return input.reportValidity();
  };
  return counters(within).every(isValid) ? counts : null;
}

function enteredToday() {
  const stored = JSON.parse(localStorage.getItem(ENTERED));
  return stored?.date === facts().date ? stored.stops : [];
}

/** Finds what was entered at a stop, even if a replan has given the same work at the same station another key. */
function entryOf(stop, entries) {
  const isGone = ({ key }) => !all("[data-key]").some((row) => row.dataset.key === key);
  return entries.find(({ key }) => key === stop.key)
    ?? entries.find((entry) => entry.station === stop.station && entry.way === stop.way && isGone(entry));
}

export const enteredAt = (stop) => entryOf(stop, enteredToday()) ?? {};

export function enter(stop, changes) {
  const entries = enteredToday();
  const entry = entryOf(stop, entries);
  const stops = [...entries.filter((other) => other !== entry), { ...entry, ...changes, key: stop.key, station: stop.station, way: stop.way }];
  localStorage.setItem(ENTERED, JSON.stringify({ date: facts().date, stops }));
}

document.addEventListener("click", ({ target }) => {
  const step = target.closest("[data-step]");
  const input = step?.closest(".counter").querySelector("input");
  input?.stepUp(Number(step.dataset.step));
  input?.dispatchEvent(new Event("input", { bubbles: true }));
});
document.addEventListener("input", ({ target }) => target.dataset.count && agree(target));
