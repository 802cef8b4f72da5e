// The counters of the driver's page, and what has been entered at a stop, which outlasts a refresh, a reload and Undo.

import { TASKS, room, suits } from "./cargo.js";
import { $, all } from "./dom.js";
import { facts, isMeant, outbox, truck } from "./driver-route.js";

const ENTERED = `drrp:entered:${outbox.url}`;
const plurals = new Intl.PluralRules(document.documentElement.lang);

/** The counters in use within an element, as pairs of a key and an input. */
export const counters = (within) => all(`${within} [data-count]:enabled`).map((input) => [input.dataset.count, input]);

/** The counts as a report has them. A driver counts each kind, where a report has the total and the e-bikes among it. */
export function countsIn(within) {
  const { classic, classic_load: classicLoad, ...counts } = Object.fromEntries(counters(within).map(([key, input]) => [key, input.valueAsNumber]));
  if (classic !== undefined) counts.bikes = counts.electric + classic;
  if (classicLoad !== undefined) counts.load = counts.electric_load + classicLoad;
  return counts;
}

/** A report's counts, with the classic bikes that their counters show. */
export const withClassic = (counts) => ({ ...counts, classic: counts.bikes - counts.electric, classic_load: counts.load - counts.electric_load });

function use(input, isUsed) {
  input.disabled = !isUsed;
  if (!isUsed) input.closest(".counter").hidden = true;
}

/** Puts a counter for each kind in place of that for all bikes, or the reverse. A system with one kind has no such counters. */
export function countByKind(within, byKind) {
  for (const kinds of all(`${within} .kinds`)) {
    kinds.hidden = !byKind;
    use(kinds.previousElementSibling.querySelector("input"), !byKind);
    for (const input of kinds.querySelectorAll("input")) input.disabled = !byKind;
  }
}

/** Chooses the counters for a stop's work. Its kinds are counted if it orders them, or if the driver `wantsKinds`. */
export function chooseCounters(within, stop, wantsKinds) {
  const moves = Boolean(Number(stop.way));
  countByKind(within, moves && Boolean(stop.byKind || wantsKinds));
  for (const button of all(`${within} .by-kind`)) {
    button.hidden = !moves || Boolean(stop.byKind);
    button.setAttribute("aria-pressed", wantsKinds);
  }
  // Tasks that share a report's key have a counter each, named after the task. The one that is meant here takes that key.
  for (const task of TASKS) {
    for (const input of all(`${within} input[id$="${task.key}"]`)) {
      input.dataset.count = task.reported;
      use(input, isMeant(task, stop));
    }
  }
}

/** Whether a counter is for the working bikes that a stop moves. */
export const isOfBikes = (key) => ["bikes", "electric", "classic"].includes(key);

/** Whether a crew can do a counter's upkeep at a stop unasked. */
export const isPossible = (key, stop) => !stop.depot && TASKS.some((task) => task.reported === key && suits(task, stop));

/** The form of an element's words, `data-one` or `data-other`, that agrees with a count. */
export const agreeing = ({ dataset }, count) => dataset[plurals.select(count)] ?? dataset.other;

export function setCount(input, value) {
  if (input.value !== String(value)) input.value = value; // or the caret would jump
  agree(input);
}

function agree(input) {
  const words = input.nextElementSibling;
  words.textContent = agreeing(words, input.valueAsNumber);
}

/** The counts of a stop's work, or null once the counter that is wrong has said so. */
export function workCounted(within, stop) {
  const counts = countsIn(within);
  const takenOn = Object.fromEntries(TASKS.filter((task) => task.sign > 0 && isMeant(task, stop)).map(({ load, reported }) => [load, counts[reported]]));
  const isOverfull = room({ ...takenOn, load: stop.way > 0 ? counts.bikes : 0 }, truck(), "load") < 0;
  const isTooMany = (key) => (isOverfull && (stop.way > 0 ? isOfBikes(key) : key === "flat_moved")) || (key === "classic" && counts.bikes > truck().capacity);
  const isValid = ([key, input]) => {
    input.setCustomValidity(isTooMany(key) ? $("#too-many").textContent : "");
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
