// Brings a page up to date in place: the elements marked data-live are replaced when the server has a new revision.

// A part is left alone while it holds an open menu, or a field in which someone is typing.
const IN_USE = '.menu[open], :read-write:focus:not([type="number"])';

let etag = "";

export class LoggedOut extends Error {}

/** Returns whether the page has changed. Gives up after `patience` milliseconds, or when `request` is aborted. */
export async function refresh(url, request = new AbortController(), patience = 20_000) {
  setTimeout(() => request.abort(), patience); // Safari 15 has no AbortSignal.timeout
  const response = await fetch(url, { signal: request.signal, cache: "no-store", headers: etag ? { "If-None-Match": etag } : {} });
  if (new URL(response.url).pathname === document.body.dataset.loginUrl) throw new LoggedOut();
  if (response.status === 304) return false;
  if (!response.ok) throw Object.assign(new Error(`The server answered ${response.status}.`), { status: response.status });
  const isWhole = swapIn(new DOMParser().parseFromString(await response.text(), "text/html"));
  etag = isWhole ? response.headers.get("ETag") : "";
  return true;
}

/** Swaps in the page's live parts, keeping focus, scrolling and opened lists. Returns whether every part was replaced. */
function swapIn(page) {
  const focused = document.activeElement?.id;
  const scrolled = [...document.querySelectorAll(".scrolls")].map((list) => [list.id, list.scrollTop]);
  for (const { id } of document.querySelectorAll("[data-live] details[id][open]")) page.getElementById(id)?.setAttribute("open", "");
  let isWhole = true;
  for (const fresh of page.querySelectorAll("[data-live]")) {
    const part = document.getElementById(fresh.id); // missing if the site was upgraded meanwhile
    if (part?.querySelector(IN_USE)) {
      isWhole = false;
    } else if (part) {
      part.replaceChildren(...fresh.childNodes);
      htmx.process(part);
    }
  }
  for (const [id, top] of scrolled) document.getElementById(id)?.scrollTo({ top });
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  return isWhole;
}
