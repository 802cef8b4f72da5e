// The driver's page: the route as the server last sent it, with the phone's own reports laid over it.

import { $, all, buzz, filled } from "./dom.js";
import { askForBrokenBike, askForCargo, cargoAfter, workAt } from "./driver-cargo.js";
import { Messages } from "./driver-messages.js";
import * as phone from "./driver-phone.js";
import { Outbox } from "./outbox.js";
import { LoggedOut, refresh } from "./refresh.js";
import { routeChanges } from "./route-changes.js";

const SYNC_MS = 15_000;
const UNDO_MS = 5000;
// A second tap this soon after the stop changed was meant for the one before.
const SETTLE_MS = 600;

const outbox = new Outbox($("#driver").dataset.reports, { tellsTime: true });
const messages = new Messages($("#driver").dataset, renderAndSync);
const outboxes = [outbox, ...messages.outboxes];
const SEEN = `drrp:seen:${outbox.url}`;
const state = { next: null, words: "", again: false, skipping: null, undoable: null, online: true, syncing: false };

// What the phone knows

const reports = (...kinds) => outbox.entries().map((entry) => entry.report).filter((report) => kinds.includes(report.kind));

function finishedKeys() {
  const known = all("[data-finished]").map((row) => row.dataset.finished);
  return new Set([...known, ...reports("done", "skipped").map((report) => report.stop)]);
}

function stopsAhead() {
  const finished = finishedKeys();
  return all(".leg").map((row) => ({ ...row.dataset, row })).filter((stop) => !finished.has(stop.key));
}

const cargo = () => cargoAfter(reports("done", "position"));
// A position is worth sending only while it is the latest. A count of what is on board always is.
const isOnlyPosition = ({ report }) => report.kind === "position" && "lat" in report;

/** The stop with its counts cut to the cargo, which the server may not know of yet. */
const withWorkThatFits = (stop) => stop && { ...stop, asked: stop, ...workAt(stop, cargo()) };

function lastStop() {
  const key = reports("done", "skipped").at(-1)?.stop;
  return (all(".leg").find((row) => row.dataset.key === key) ?? $("[data-finished]"))?.dataset;
}

/** The counters of the next stop, each with the count that is planned for it. */
function counters({ swap, change, collect }) {
  const planned = { swapped: Number(swap), bikes: Math.abs(change), collected: Number(collect) };
  return Object.entries(planned).map(([id, count]) => [$(`#${id}`), count]).filter(([input]) => input);
}

// Showing it

function render() {
  const ahead = stopsAhead();
  const later = new Set(ahead.slice(1).map((stop) => stop.row));
  for (const row of all(".leg")) row.hidden = !later.has(row);
  renderNext(withWorkThatFits(ahead[0]));
  renderChanges(ahead);
  messages.render();
  renderLink();
  renderCargo();
}

function renderCargo() {
  const hasRoute = Boolean($("#route-facts").dataset.date);
  for (const part of all("#load, #upkeep-cargo [data-text]")) part.textContent = hasRoute ? filled(part.dataset.text, cargo()) : "";
  for (const part of all("#upkeep-cargo, #correct-cargo")) part.hidden = !hasRoute;
}

/** Bikes can only be moved the way that is planned, but a crew may swap or collect unasked. */
function renderCounters(stop, { showAll = false } = {}) {
  let hasMore = false;
  for (const [input, planned] of counters(stop.asked)) {
    const isAsked = planned || (input.id === "bikes" && Number(stop.way));
    const isOptional = !planned && input.id !== "bikes" && !stop.depot;
    input.closest(".counter").hidden = !(isAsked || (isOptional && showAll));
    hasMore ||= isOptional && !showAll;
  }
  $("#other-work").hidden = !hasMore;
}

function wordsFor({ row, way, change, asked }) {
  const words = row.querySelector("template").cloneNode(true);
  const facts = { ...row.dataset, stops: $("#route-facts").dataset.stops, time: row.querySelector("time").textContent };
  words.content.prepend($("#next-head").content.cloneNode(true));
  for (const part of words.content.querySelectorAll("[data-text]")) part.textContent = filled(part.dataset.text, facts);
  if (change !== Number(asked.change)) {
    const { pickup, dropoff, noPickup, noDropoff } = $("#next-words").dataset;
    const [task, some, none] = way > 0 ? ["pickup", pickup, noPickup] : ["dropoff", dropoff, noDropoff];
    words.content.querySelector(`.task.${task} .work`).lastChild.textContent = change ? filled(some, { bikes: Math.abs(change) }) : none;
    if (!change) words.content.querySelector(`.task.${task} p`)?.remove();
    words.content.querySelector("[data-why]")?.remove(); // it names the count that was planned
  }
  return words.innerHTML;
}

function renderNext(stop) {
  const previous = state.next;
  state.next = stop;
  $("#next").hidden = !stop;
  $("#at-rest").hidden = Boolean(stop);
  if (!stop) return;
  const words = wordsFor(stop);
  if (state.words !== words) $("#next-words").innerHTML = state.words = words;
  $("#navigate").href = phone.navigationUrl(stop.place);
  const hasArrived = stop.state === "arrived" || reports("arrived").some((report) => report.stop === stop.key);
  $("#arrive").setAttribute("aria-pressed", hasArrived);
  if (["key", "change", "swap", "collect"].some((fact) => stop[fact] !== previous?.[fact])) {
    for (const [input, planned] of counters(stop)) input.value = planned;
    renderCounters(stop);
    $("#next").inert = Boolean(previous);
    setTimeout(() => { $("#next").inert = false; }, SETTLE_MS);
  }
}

function renderChanges(ahead) {
  const seen = seenRoute();
  const isComparable = seen?.date === $("#route-facts").dataset.date && seen.stops.every((stop) => stop.name);
  if (!isComparable) rememberRoute();
  const changes = routeChanges(seenRoute().stops, ahead, finishedKeys());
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
  if (!hasChanged) rememberRoute();
  for (const mark of all("[data-mark]")) {
    mark.hidden = !changes[mark.dataset.mark].some((stop) => stop.row.contains(mark));
  }
}

const seenRoute = () => JSON.parse(localStorage.getItem(SEEN));

function rememberRoute() {
  const finished = new Set(all("[data-finished]").map((row) => row.dataset.finished));
  const stops = all(".leg").map(({ dataset: { key, name, change, swap, collect } }) => ({ key, name, change, swap, collect })).filter((stop) => !finished.has(stop.key));
  localStorage.setItem(SEEN, JSON.stringify({ date: $("#route-facts").dataset.date, stops }));
}

function renderLink() {
  const count = outboxes.flatMap((box) => box.unsent()).filter((entry) => !isOnlyPosition(entry)).length;
  const link = !state.online ? "offline" : count ? "sending" : "sent";
  for (const badge of all("[data-link]")) badge.hidden = badge.dataset.link !== link;
  const waiting = $("[data-link] [data-text]");
  waiting.textContent = count ? filled(waiting.dataset.text, { count }) : "";
}

// Talking to the server

async function sync() {
  if (state.syncing) {
    state.again = true;
    return;
  }
  state.syncing = true;
  const allSent = await sendAll().then(() => true, () => false);
  try {
    const delivered = outboxes.map((box) => [box, box.entries().filter((entry) => entry.sent)]);
    await refresh(window.location.href);
    for (const [box, entries] of delivered) entries.forEach((entry) => box.remove(entry));
    state.online = allSent;
    $("#logged-out").hidden = true;
  } catch (error) {
    state.online = false;
    if (error instanceof LoggedOut) $("#logged-out").hidden = false;
  }
  state.syncing = false;
  render();
  if (state.again) {
    state.again = false;
    sync();
  }
}

async function sendAll() {
  for (const box of outboxes) await box.send({ onRefusal });
}

function renderAndSync() {
  render();
  sync();
}

function onRefusal(message) {
  $("#refusal").textContent = message;
  $("#refused").hidden = false;
}

// What the driver does

function conclude(stop, fields) {
  const entry = (state.undoable = outbox.add({ stop: stop?.key, ...fields }, UNDO_MS));
  $("#undo-text").textContent = filled($("#undo-text").dataset[fields.kind], { station: stop?.name });
  $("#undo").hidden = false;
  render();
  setTimeout(() => {
    if (state.undoable === entry) $("#undo").hidden = true;
    sync();
  }, UNDO_MS + 50);
}

const actions = {
  showOtherWork: () => renderCounters(state.next, { showAll: true }),
  correctCargo: () => askForCargo(cargo(), (counts) => {
    outbox.add({ kind: "position", ...counts });
    renderAndSync();
  }),
  reportBroken: () => askForBrokenBike({ next: state.next, last: lastStop() }, (found) => conclude(null, { kind: "broken", ...found })),
  arrive() {
    if ($("#arrive").getAttribute("aria-pressed") === "true") return;
    outbox.add({ kind: "arrived", stop: state.next.key });
    renderAndSync();
  },
  finish() {
    const inputs = counters(state.next).map(([input]) => input);
    if (!inputs.every((input) => input.reportValidity())) return;
    conclude(state.next, { kind: "done", ...Object.fromEntries(inputs.map((input) => [input.id, input.valueAsNumber])) });
  },
  askToSkip() {
    state.skipping = state.next;
    $("#skip").returnValue = "";
    $("#other-reason").reset();
    $("#skip").showModal();
  },
  undo() {
    if (Date.now() < state.undoable.heldUntil) outbox.remove(state.undoable);
    $("#undo").hidden = true;
    render();
  },
  acknowledge() {
    rememberRoute();
    render();
  },
  showAllStops: () => $("#driver").classList.add("all-stops"),
  openMessages: () => messages.open(),
  markRead: () => messages.markRead(),
  dismissRefusal() {
    $("#refused").hidden = true;
  },
};

function reportPosition(coords) {
  // Only the latest matters, so a long spell without signal does not pile them up.
  outbox.unsent().filter(isOnlyPosition).forEach((entry) => outbox.remove(entry));
  outbox.add({ kind: "position", lat: coords.latitude, lon: coords.longitude });
  sync();
}

document.addEventListener("click", ({ target }) => {
  actions[target.closest("[data-do]")?.dataset.do]?.();
  target.closest("[data-close]")?.closest("dialog").close();
  const step = target.closest("[data-step]");
  step?.closest(".counter").querySelector("input").stepUp(Number(step.dataset.step));
});
$("#other-reason").addEventListener("submit", ({ target }) => {
  target.querySelector("button").value = target.elements.reason.value;
});
$("#skip").addEventListener("close", ({ target }) => {
  if (target.returnValue) conclude(state.skipping, { kind: "skipped", reason: target.returnValue });
});
for (const event of ["online", "offline"]) window.addEventListener(event, sync);
document.addEventListener("visibilitychange", sync);
setInterval(sync, SYNC_MS);

phone.offerNavigators(render);
renderAndSync();
phone.offerToSharePosition(reportPosition);
phone.offerToInstall();
phone.keepForOffline().catch(() => {});
