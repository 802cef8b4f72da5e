// The driver's page: the route as the server last sent it, with the phone's own reports laid over it.

import { Outbox } from "./outbox.js";
import { LoggedOut, fetchPage, remember, swapIn } from "./refresh.js";
import { routeChanges } from "./route-changes.js";

const SYNC_MS = 15_000;
const UNDO_MS = 5000;
const POSITION_MS = 30_000;
// A second tap this soon after the stop changed was meant for the one before.
const SETTLE_MS = 600;

const $ = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const filled = (text, values) => text.replace(/{(\w+)}/g, (_, name) => values[name]);

const outbox = new Outbox($("#driver").dataset.reports);
const SEEN = `drrp:seen:${outbox.url}`;
const SHARING = "drrp:sharing";
const state = { next: null, words: "", again: false, skipping: null, undoable: null, online: true, syncing: false, positionAt: 0, watch: null };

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

function load() {
  const { load: known, capacity } = $("#route-facts").dataset;
  return reports("done").reduce((bikes, report) => {
    const change = all(".leg").find((row) => row.dataset.key === report.stop)?.dataset.change ?? 0;
    return Math.min(Math.max(bikes + Math.sign(change) * report.bikes, 0), capacity);
  }, Number(known));
}

// Showing it

function render() {
  const ahead = stopsAhead();
  const later = new Set(ahead.slice(1).map((stop) => stop.row));
  for (const row of all(".leg")) row.hidden = !later.has(row);
  renderNext(ahead[0]);
  renderChanges(ahead);
  renderLink();
  $("#load").textContent = $("#route-facts").dataset.date && filled($("#load").dataset.text, { load: load() });
}

function renderNext(stop) {
  const previous = state.next;
  state.next = stop;
  $("#next").hidden = !stop;
  $("#at-rest").hidden = Boolean(stop);
  if (!stop) return;
  const words = stop.row.querySelector("template").innerHTML;
  if (state.words !== words) $("#next-words").innerHTML = state.words = words;
  $("#navigate").href = `https://www.google.com/maps/dir/?api=1&travelmode=driving&destination=${stop.place}`;
  const hasArrived = stop.state === "arrived" || reports("arrived").some((report) => report.stop === stop.key);
  $("#arrive").setAttribute("aria-pressed", hasArrived);
  if (stop.key !== previous?.key || stop.change !== previous?.change) {
    $("#bikes").value = Math.abs(stop.change);
    $("#next").inert = Boolean(previous);
    setTimeout(() => { $("#next").inert = false; }, SETTLE_MS);
  }
}

function renderChanges(ahead) {
  const seen = JSON.parse(localStorage.getItem(SEEN));
  if (seen?.date !== $("#route-facts").dataset.date) return rememberRoute();
  const changes = routeChanges(seen.stops, ahead, finishedKeys());
  const summary = Object.entries(changes)
    .filter(([, found]) => found === true || found.length)
    .map(([name, found]) => filled($("#changes").dataset[name], { count: found.length }))
    .join(", ");
  if (summary !== $("#changes").textContent) {
    $("#changes").textContent = summary;
    if (summary && navigator.userActivation?.hasBeenActive) navigator.vibrate?.([200, 100, 200]);
  }
  $("#changed").hidden = !summary;
  for (const mark of all("[data-mark]")) {
    mark.hidden = !changes[mark.dataset.mark].includes(mark.closest(".leg").dataset.key);
  }
}

function rememberRoute() {
  const finished = new Set(all("[data-finished]").map((row) => row.dataset.finished));
  const stops = all(".leg").map(({ dataset: { key, change } }) => ({ key, change })).filter((stop) => !finished.has(stop.key));
  localStorage.setItem(SEEN, JSON.stringify({ date: $("#route-facts").dataset.date, stops }));
  renderChanges(stopsAhead());
}

function renderLink() {
  const count = outbox.unsent().filter((entry) => entry.report.kind !== "position").length;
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
  const allSent = await outbox.send({ onRefusal }).then(() => true, () => false);
  try {
    const delivered = outbox.entries().filter((entry) => entry.sent);
    swapIn(await fetchPage(window.location.href));
    for (const entry of delivered) outbox.remove(entry);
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

function onRefusal(message) {
  $("#refusal").textContent = message;
  $("#refused").hidden = false;
}

// What the driver does

function conclude(stop, fields) {
  const entry = (state.undoable = outbox.add({ stop: stop.key, ...fields }, UNDO_MS));
  $("#undo-text").textContent = filled($("#undo-text").dataset[fields.kind], { station: stop.name });
  $("#undo").hidden = false;
  render();
  setTimeout(() => {
    if (state.undoable === entry) $("#undo").hidden = true;
    sync();
  }, UNDO_MS + 50);
}

const actions = {
  fewer: () => $("#bikes").stepDown(),
  more: () => $("#bikes").stepUp(),
  arrive() {
    if ($("#arrive").getAttribute("aria-pressed") === "true") return;
    outbox.add({ kind: "arrived", stop: state.next.key });
    render();
    sync();
  },
  finish() {
    if ($("#bikes").reportValidity()) conclude(state.next, { kind: "done", bikes: $("#bikes").valueAsNumber });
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
  acknowledge: rememberRoute,
  dismissRefusal() {
    $("#refused").hidden = true;
  },
};

function reportPosition({ coords }) {
  $("#no-position").hidden = true;
  if (Date.now() - state.positionAt < POSITION_MS) return;
  state.positionAt = Date.now();
  // Only the latest matters, so a long spell without signal does not pile them up.
  outbox.unsent().filter((entry) => entry.report.kind === "position").forEach((entry) => outbox.remove(entry));
  outbox.add({ kind: "position", lat: coords.latitude, lon: coords.longitude });
  sync();
}

function sharePosition(wanted) {
  $("#share").checked = wanted;
  localStorage.setItem(SHARING, wanted ? "yes" : "");
  if (state.watch !== null) navigator.geolocation.clearWatch(state.watch);
  const onError = () => { $("#no-position").hidden = false; };
  state.watch = wanted ? navigator.geolocation.watchPosition(reportPosition, onError, { enableHighAccuracy: true }) : null;
}

async function keepForOffline() {
  // Browsers allow this over HTTPS and on localhost only. Elsewhere the open page still works offline.
  await navigator.serviceWorker?.register($("#driver").dataset.worker);
  const registration = await navigator.serviceWorker?.ready;
  const files = all("link[href], script[src], use").map((file) => file.src ?? file.getAttribute("href").split("#")[0]);
  registration?.active.postMessage([window.location.href, ...new Set(files)]);
}

document.addEventListener("click", ({ target }) => actions[target.closest("[data-do]")?.dataset.do]?.());
$("#other-reason").addEventListener("submit", ({ target }) => {
  target.querySelector("button").value = target.elements.reason.value;
});
$("#skip").addEventListener("close", ({ target }) => {
  if (target.returnValue) conclude(state.skipping, { kind: "skipped", reason: target.returnValue });
});
$("#share").addEventListener("change", ({ target }) => sharePosition(target.checked));
for (const event of ["online", "offline"]) window.addEventListener(event, sync);
document.addEventListener("visibilitychange", sync);
setInterval(sync, SYNC_MS);

remember();
render();
sync();
sharePosition(Boolean(localStorage.getItem(SHARING)));
keepForOffline().catch(() => {});
