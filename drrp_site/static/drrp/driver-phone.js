// What the driver's page asks of the phone: its taps, its position, its navigation app and a place to stay.

import { $, all, filled } from "./dom.js";

const POSITION_MS = 30_000;
const DOUBLE_TAP_MS = 700;
const SHARING = "drrp:sharing";
const NAVIGATOR = "drrp:navigator";

/** Ignores taps for a moment where a button was tapped, so that a second tap misses the buttons that it brought up. */
export function absorbDoubleTaps() {
  document.addEventListener("click", (event) => {
    if (!event.detail || !event.composedPath().some((part) => part.matches?.("main button:not([data-step])"))) return;
    for (const layer of [document.body, ...all("dialog[open]")]) {
      const shield = layer.appendChild(Object.assign(document.createElement("div"), { className: "shield" }));
      Object.assign(shield.style, { left: `${event.clientX}px`, top: `${event.clientY}px` });
      shield.animate(null, DOUBLE_TAP_MS).onfinish = () => shield.remove();
    }
  });
}

export function navigationUrl(place) {
  return filled($("#navigator").selectedOptions[0].dataset.url, { place });
}

export function offerNavigators(onChange) {
  const choice = $("#navigator");
  choice.value = localStorage.getItem(NAVIGATOR);
  choice.selectedIndex = Math.max(choice.selectedIndex, 0);
  choice.addEventListener("change", () => {
    localStorage.setItem(NAVIGATOR, choice.value);
    onChange();
  });
}

export function offerToSharePosition(onPosition) {
  let watch = null;
  let lastAt = 0;
  const onFix = ({ coords }) => {
    $("#no-position").hidden = true;
    if (Date.now() - lastAt < POSITION_MS) return;
    lastAt = Date.now();
    onPosition(coords);
  };
  const onError = () => { $("#no-position").hidden = false; };
  const share = (wanted) => {
    $("#share").checked = wanted;
    localStorage.setItem(SHARING, wanted ? "yes" : "");
    if (watch !== null) navigator.geolocation.clearWatch(watch);
    watch = wanted ? navigator.geolocation.watchPosition(onFix, onError, { enableHighAccuracy: true }) : null;
  };
  $("#share").addEventListener("change", ({ target }) => share(target.checked));
  share(Boolean(localStorage.getItem(SHARING)));
}

/** Offers to install the page where the browser allows that, and elsewhere says where in its menu to look. */
export function offerToInstall() {
  $("#how-to-install").hidden = matchMedia("(display-mode: standalone)").matches;
  window.addEventListener("beforeinstallprompt", (offer) => {
    $("#how-to-install").hidden = true;
    $("#install").hidden = false;
    $("#install").onclick = () => {
      $("#install").hidden = true;
      offer.prompt();
    };
  });
}

export async function keepForOffline() {
  // Browsers allow this over HTTPS and on localhost only. Elsewhere the open page still works offline.
  await navigator.serviceWorker?.register($("#driver").dataset.worker, { scope: "/" });
  const registration = await navigator.serviceWorker?.ready;
  const files = all("link[href], script[src], use").map((file) => file.src ?? file.getAttribute("href").split("#")[0]);
  registration?.active.postMessage([window.location.href, ...new Set(files)]);
  // Without signal, these lead where the server would send this driver.
  const cache = await window.caches?.open("drrp-driver");
  for (const entrance of $("#driver").dataset.entrances?.split(" ") ?? []) await cache?.put(entrance, Response.redirect(window.location.href));
}
