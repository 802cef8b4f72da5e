// The driver's page: what its buttons do, and keeping it in step with the server.

import { $, all, filled } from "./dom.js";
import { askForBrokenBike, askForCargo } from "./driver-cargo.js";
import { askForCorrection, isAutomatic, renderRefusals } from "./driver-corrections.js";
import { enter, enteredAt, workCounted } from "./driver-counts.js";
import { Messages } from "./driver-messages.js";
import { rememberRoute, renderChanges } from "./driver-news.js";
import { isSettling, nextStop, renderNext, toggleKinds } from "./driver-next.js";
import * as phone from "./driver-phone.js";
import { day, facts, hasArrivedAt, outbox, reportEnding, withWorkThatFits } from "./driver-route.js";
import { Outbox } from "./outbox.js";
import { LoggedOut, refresh } from "./refresh.js";

const SYNC_MS = 15_000;
const UNDO_MS = 5000;
const NEAR_STOPS = 7; // the far ones change with each replan, and would bury what lies below them
const MOVED = "drrp:moved";

const messages = new Messages($("#driver").dataset, renderAndSync);
// `link` is "online", "offline", "logged-out" or "shut-out".
const state = { link: "online", allSent: true, syncing: null, again: false, isLeaving: false, showsAll: false, skipping: null, undoable: null, undone: null };

const unsent = () => Outbox.all().flatMap((box) => box.unsent());
const isPosition = (entry) => entry.report.kind === "position" && isAutomatic(entry);

// Showing it

function fittedDay() {
  const { ahead, finished, cargo } = day();
  // A count that includes the next stop's work is no reason to cut that work.
  const onArrival = (ahead[0] && enteredAt(ahead[0]).cargoBefore) ?? cargo;
  return { ahead: withWorkThatFits(ahead, onArrival), finished, cargo };
}

function render() {
  if (state.isLeaving) return;
  const { ahead, finished, cargo } = fittedDay();
  renderLater(ahead.slice(1));
  renderNext(ahead[0]);
  renderChanges({ ahead, finished });
  $(".news").hidden = false; // so that a long message can be scrolled to its end
  messages.render();
  $(".news").hidden = $("#changed").hidden && $("#unread").hidden;
  renderRefusals(render);
  renderLink();
  renderCargo(cargo);
  $("#correct-stop").hidden = !finished.length;
}

function renderLater(stops) {
  const rows = all(".later > li").filter((row) => !row.dataset.key || stops.some((stop) => stop.row === row));
  const shown = state.showsAll ? rows : rows.slice(0, NEAR_STOPS);
  for (const row of all(".later > li")) row.hidden = !shown.includes(row);
  for (const button of all(".show-all")) button.hidden = shown.length === rows.length;
}

function renderCargo(cargo) {
  const hasRoute = Boolean(facts().date);
  for (const part of all("#load, #upkeep-cargo [data-text]")) part.textContent = hasRoute ? filled(part.dataset.text, cargo) : "";
  for (const part of all("#upkeep-cargo, #correct-cargo")) part.hidden = !hasRoute;
}

function renderLink() {
  const count = unsent().filter((entry) => !isPosition(entry)).length;
  const link = state.link !== "online" ? state.link : !state.allSent ? "offline" : count ? "sending" : $("#refused").hidden ? "sent" : "refused";
  for (const part of all("[data-link]")) part.hidden = part.dataset.link !== link;
  const waiting = $("[data-link] [data-text]");
  waiting.textContent = count ? filled(waiting.dataset.text, { count }) : "";
  if (link !== "offline") $("#cannot-leave").hidden = true;
}

// Talking to the server

/** Sends what waits and refreshes the page. The promise settles once all that was due at the call has been tried. */
function sync() {
  const untilDone = async () => {
    while (state.again && !state.isLeaving) {
      state.again = false;
      await sendAndRefresh();
    }
  };
  state.again = true;
  return (state.syncing ??= untilDone().finally(() => { state.syncing = null; }));
}

async function sendAndRefresh() {
  state.allSent = true;
  for (const box of Outbox.all()) await box.send().catch(() => { state.allSent = false; });
  try {
    const delivered = Outbox.all().map((box) => [box, box.entries().filter((entry) => entry.sent)]);
    await refresh(window.location.href);
    for (const [box, entries] of delivered) entries.forEach((entry) => box.remove(entry));
    state.link = "online";
  } catch (error) {
    state.link = error instanceof LoggedOut ? "logged-out" : [403, 404].includes(error.status) ? "shut-out" : "offline";
  }
  if (facts().truck !== $("#driver").dataset.truck) return loadAnew();
  outbox.keepPass(facts().pass);
  render();
}

/** Loads the page anew for another truck, or for a plan that needs other counters. That page delivers what still waits. */
function loadAnew() {
  state.isLeaving = true;
  const [was, is] = [$("#driver").dataset, facts()].map(({ truck }) => truck.split("/")[0]);
  if (was !== is) sessionStorage.setItem(MOVED, "yes");
  window.location.reload();
}

function renderAndSync() {
  render();
  sync();
}

/** Sends everything without waiting for Undo, because the driver is leaving the page. */
function sendAtOnce() {
  $("#undo").hidden = true;
  outbox.release();
}

async function logOut(event) {
  event.preventDefault();
  sendAtOnce();
  await sync();
  event.target.closest("details").open = false;
  $("#cannot-leave").hidden = state.link !== "offline";
  const isAnyLeft = () => unsent().some((entry) => !isAutomatic(entry));
  if (state.isLeaving || state.link === "offline" || (isAnyLeft() && !window.confirm($("#driver").dataset.unsent))) return;
  state.isLeaving = true;
  event.target.submit();
}

// What the driver does

function offerUndo(entry) {
  state.undoable = entry;
  $("#undo-text").textContent = filled($("#undo-text").dataset[entry.report.kind], { station: entry.about?.name });
  $("#undo").hidden = false;
  render();
  setTimeout(() => {
    if (state.undoable === entry) $("#undo").hidden = true;
    sync();
  }, UNDO_MS + 50);
}

/** Redraws after the driver's own change, which is no news. Another change that waits to be seen stays news. */
function renderOwnChange() {
  if ($("#changed").hidden) rememberRoute(fittedDay());
  renderAndSync();
}

const actions = {
  showOtherWork() {
    enter(nextStop(), { hasOtherWork: true });
    render();
  },
  countByKind() {
    toggleKinds();
    render();
  },
  correctCargo: () => askForCargo(day().cargo, nextStop(), renderAndSync),
  correctStop: ({ stop }) => askForCorrection(stop, renderOwnChange),
  reportBroken: () => askForBrokenBike({ next: nextStop(), last: day().finished[0] }, state.undone, (found) => {
    state.undone = null;
    offerUndo(outbox.add({ kind: "broken", ...found }, { holdMs: UNDO_MS }));
  }),
  arrive() {
    if (!hasArrivedAt(nextStop())) outbox.add({ kind: "arrived", stop: nextStop().key });
    renderAndSync();
  },
  finish() {
    const stop = nextStop();
    const counts = stop && !isSettling() && workCounted("#next", stop);
    if (!counts) return;
    enter(stop, {}); // which binds to this stop what was entered under an earlier key
    offerUndo(reportEnding(stop, { kind: "done", ...counts, ...enteredAt(stop).cargoAfter }, UNDO_MS));
  },
  askToSkip() {
    state.skipping = nextStop();
    $("#skip").returnValue = "";
    $("#other-reason").reset();
    $("#skip").showModal();
  },
  undo() {
    outbox.recall(state.undoable);
    if (state.undoable.report.kind === "broken") state.undone = state.undoable.report;
    $("#undo").hidden = true;
    render();
  },
  acknowledge() {
    rememberRoute(fittedDay());
    render();
  },
  showAllStops() {
    state.showsAll = true;
    render();
  },
  openMessages: () => messages.open(),
  markRead: () => messages.markRead(),
  dismissMove() {
    $("#moved").hidden = true;
  },
};

function reportPosition(coords) {
  // Only the latest matters, so a long spell without signal does not pile them up.
  outbox.unsent().filter(isPosition).forEach((entry) => outbox.remove(entry));
  outbox.add({ kind: "position", lat: coords.latitude, lon: coords.longitude });
  sync();
}

document.addEventListener("click", ({ target }) => {
  const wish = target.closest("[data-do]")?.dataset;
  actions[wish?.do]?.(wish);
  target.closest("[data-close]")?.closest("dialog").close();
});
$("#other-reason").addEventListener("submit", ({ target }) => {
  target.querySelector("button").value = target.elements.reason.value;
});
$("#skip").addEventListener("close", ({ target }) => {
  if (target.returnValue) offerUndo(reportEnding(state.skipping, { kind: "skipped", reason: target.returnValue }, UNDO_MS));
});
$(`form[action="${$("#driver").dataset.logout}"]`).addEventListener("submit", logOut);
$("#navigate").addEventListener("click", sendAtOnce);
window.addEventListener("pagehide", sendAtOnce);
// Brought back from the browser's memory, the page may belong to a login that has ended.
window.addEventListener("pageshow", ({ persisted }) => persisted && window.location.reload());
for (const event of ["online", "offline"]) window.addEventListener(event, sync);
document.addEventListener("visibilitychange", () => {
  if (document.hidden) sendAtOnce();
  sync();
});
setInterval(sync, SYNC_MS);

$("#moved").hidden = !sessionStorage.getItem(MOVED);
sessionStorage.removeItem(MOVED);
outbox.keepPass(facts().pass);
phone.absorbDoubleTaps();
phone.offerNavigators(render);
renderAndSync();
phone.offerToSharePosition(reportPosition);
phone.offerToInstall();
phone.keepForOffline().catch(() => {});
