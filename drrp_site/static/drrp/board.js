// The board: it refreshes itself, and keeps the map, the itinerary and the timeline in step.

import { $, all } from "./dom.js";
import { findStations } from "./finder.js";
import { CityMap } from "./map.js";
import { LoggedOut, refresh } from "./refresh.js";

const REFRESH_MS = 15_000;
const mapData = () => JSON.parse($("#map-data").textContent);
const stopRows = () => all(".stop");

const dialog = $("#dialog");
const city = new CityMap($("#map"), { onTruck: chooseTruck });
let request = null;
let timer = setInterval(refreshIfIdle, REFRESH_MS);

// Refreshing

async function show(url) {
  request?.abort();
  const own = (request = new AbortController());
  window.history.replaceState(null, "", url);
  try {
    const list = $(".stops")?.id;
    const wasFollowing = isInView($(".stop.next"));
    if (await refresh(url, own, 2 * REFRESH_MS)) city.draw(mapData());
    const isAnotherTruck = $(".stops")?.id !== list;
    if (isAnotherTruck) city.frameChosen();
    if (isAnotherTruck || (wasFollowing && !isInView($(".stop.next")))) scrollTo($(".stop.next"));
    traceVisibleStops();
    $("#offline").hidden = true;
  } catch (error) {
    if (error instanceof LoggedOut) window.location.reload();
    else if (request === own) $("#offline").hidden = false;
  } finally {
    if (request === own) request = null;
    // The next refresh clears the messages, so it leaves them a whole interval to be read.
    clearInterval(timer);
    timer = setInterval(refreshIfIdle, REFRESH_MS);
  }
}

function refreshIfIdle() {
  const isBusy = dialog.open || $(".menu[open]") || $("#date:focus, #truck:focus:hover");
  if (!document.hidden && !request && !isBusy) show(window.location.href);
}

function chooseTruck(id) {
  const url = new URL(window.location);
  url.searchParams.set("truck", id);
  return show(url);
}

// The itinerary and the map

function isInView(row) {
  if (!row) return false;
  const top = row.offsetTop + row.offsetHeight / 2 - row.parentElement.scrollTop;
  return top >= 0 && top <= row.parentElement.clientHeight;
}

function scrollTo(row) {
  row?.parentElement.scrollTo({ top: row.offsetTop + 1 });
}

function traceVisibleStops() {
  const stops = stopRows().filter(isInView).map((row) => row.dataset);
  city.trace(stops.map(({ station, number }) => ({ station: Number(station), number })));
}

async function followStrip(strip, event) {
  const { from, seconds } = $("#strips").dataset;
  const box = strip.querySelector(".strip").getBoundingClientRect();
  const share = (event.clientX - box.left) / box.width;
  const wasOnTheLine = event.target.closest(".strip");
  await show(strip.href);
  if (wasOnTheLine) {
    const moment = Number(from) + share * seconds;
    scrollTo(stopRows().findLast((row) => row.dataset.at <= moment) ?? stopRows()[0]);
  }
}

// What the dispatcher does

function openDialog(url) {
  htmx.trigger(document.body, "htmx:abort"); // a form still on its way would land on top of this one
  htmx.ajax("get", url, { target: dialog, swap: "innerHTML" });
}

document.addEventListener("click", (event) => {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  const link = event.target.closest("a");
  const station = city.stations.get(Number(event.target.closest("[data-station]")?.dataset.station));
  if (link?.matches("[data-dialog]")) {
    link.closest(".menu")?.removeAttribute("open");
    openDialog(link.href);
  } else if (link?.matches(".strip-row")) {
    followStrip(link, event);
  } else if (station && (!link || link.matches("[data-station]"))) {
    city.visit(station);
    $("#map").scrollIntoView({ block: "nearest" });
    $(".popup a").focus({ preventScroll: true });
  } else {
    return;
  }
  event.preventDefault();
});

document.addEventListener("click", ({ target }) => {
  const form = target.closest("[data-draw]")?.dataset.draw;
  if (!form) return;
  dialog.close();
  city.areas.draw((corners) => openDialog(`${form}&${new URLSearchParams({ area: JSON.stringify(corners) })}`));
});

document.addEventListener("change", ({ target }) => {
  if (target.id === "truck") chooseTruck(target.value);
  // A date that is being typed changes with each digit; Enter sends that one.
  if (target.id === "date" && !target.dataset.typing) target.form.requestSubmit();
});
document.addEventListener("keydown", ({ target, key }) => {
  if (target.id === "date" && /^(\d|Arrow|Backspace)/.test(key)) target.dataset.typing = "yes";
});
document.addEventListener("pointerdown", () => delete $("#date").dataset.typing);

$("#fit-map").addEventListener("click", () => city.frame());
findStations($("#find-station"), city);

dialog.addEventListener("htmx:afterSettle", ({ target }) => {
  if (target !== dialog) return;
  if (!dialog.open) dialog.showModal();
  const wanted = ['[aria-invalid="true"]', 'input:not([type="hidden"], [value], details *)', "form[action] button"];
  wanted.map((selector) => dialog.querySelector(selector)).find(Boolean)?.focus();
});

// The server's answer to a change. It closes only what the change came from: another form may be open by now.
document.addEventListener("board:show", ({ target, detail }) => {
  const url = new URL(detail.url, window.location);
  if ($("#truck") && !url.searchParams.has("truck")) url.searchParams.set("truck", $("#truck").value);
  if (dialog.contains(target)) {
    dialog.close();
    city.map.closePopup();
  }
  target.closest(".menu")?.removeAttribute("open");
  show(url);
});

// When a run ends, a reload would lose the map's view and any open form.
document.addEventListener("page:outdated", (event) => {
  event.preventDefault();
  if (!request) show(window.location.href);
});

document.addEventListener("scroll", ({ target }) => {
  if (target.matches?.(".stops")) traceVisibleStops();
}, { capture: true });
document.addEventListener("visibilitychange", refreshIfIdle);

city.addBackground(mapData());
city.draw(mapData());

// The tab remembers the kind of bike, since another date or version is another page.
const kindMenu = $("#bike-kind");
if (kindMenu) {
  const key = `bike kind ${window.location.pathname}`;
  kindMenu.value = sessionStorage.getItem(key) ?? "";
  city.showKind(kindMenu.value);
  kindMenu.addEventListener("change", () => {
    city.showKind(kindMenu.value);
    sessionStorage.setItem(key, kindMenu.value);
  });
}

scrollTo($(".stop.next"));
traceVisibleStops();
