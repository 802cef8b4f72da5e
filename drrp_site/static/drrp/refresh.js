// Brings a page up to date in place: each element marked data-live is replaced if it has changed.

const lastSent = new Map();

/** Notes the page as the server sent it, before any script alters it. */
export function remember() {
  for (const part of document.querySelectorAll("[data-live]")) lastSent.set(part.id, part.innerHTML);
}

export class LoggedOut extends Error {}

export async function fetchPage(url, signal = AbortSignal.timeout(20_000)) {
  const response = await fetch(url, { signal, cache: "no-store" });
  if (new URL(response.url).pathname === document.body.dataset.loginUrl) throw new LoggedOut();
  if (!response.ok) throw new Error(`The server answered ${response.status}.`);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

/** Keeps focus and scrolling where they were. Returns the ids of the parts that changed. */
export function swapIn(page) {
  const focused = document.activeElement?.id;
  const scrolled = [...document.querySelectorAll(".scrolls")].map((list) => [list.id, list.scrollTop]);
  const changed = new Set();
  for (const fresh of page.querySelectorAll("[data-live]")) {
    const part = document.getElementById(fresh.id); // missing if the site was upgraded meanwhile
    if (!part || lastSent.get(fresh.id) === fresh.innerHTML) continue;
    if (part.querySelector(".menu[open]")) continue; // opened while the page was on its way
    lastSent.set(fresh.id, fresh.innerHTML);
    part.replaceChildren(...fresh.childNodes);
    htmx.process(part);
    changed.add(fresh.id);
  }
  for (const [id, top] of scrolled) document.getElementById(id)?.scrollTo({ top });
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  return changed;
}
