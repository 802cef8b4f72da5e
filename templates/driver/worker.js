// Keeps the last copy of the driver's page and its files, so that it opens without signal,
// and while the server is down and its proxy answers with an error page.
// It reaches the whole site, so that the site's root can lead to that copy. Other pages pass it by.

const CACHE = "drrp-driver";
const PATIENCE_MS = 5000;
const DRIVER = /^\/systems\/[^/]+\/driver\/$/;
const ENTRANCE = /^\/(systems\/[^/]+\/)?$/;

async function keep(request) {
  const response = await fetch(request);
  if (response.ok && !response.redirected) {
    const cache = await caches.open(CACHE);
    await cache.put(request, response.clone());
  }
  return response;
}

// The network if it answers soon, since one bar of signal can be slower than none.
async function freshOrKept(request, load) {
  const kept = await caches.match(request, { ignoreVary: true });
  if (!kept) return request.mode === "navigate" ? load(request).catch(noSignal) : fetch(request);
  const patience = new Promise((resolve) => setTimeout(resolve, PATIENCE_MS, kept));
  const fresh = load(request).then((response) => (response.status < 500 ? response : kept), () => kept);
  return Promise.race([fresh, patience]);
}

// {% load i18n %}{% get_current_language as language %}For a phone that holds no route, as after logging out.
function noSignal() {
  const page = `<!doctype html><html lang="{{ language }}"><meta name="viewport" content="width=device-width"><title>DRRP</title>
    <main style="margin: 20vh 1rem; font: 1.125rem sans-serif; text-align: center"><h1>{% translate "No signal" %}</h1><a href="">{% translate "Try again" %}</a></main>`;
  return new Response(page, { status: 503, headers: { "Content-Type": "text/html; charset=utf-8" } });
}

self.addEventListener("install", () => self.skipWaiting());
self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));

// The page lists itself, and what it loaded before this worker was there to see it.
self.addEventListener("message", (event) => {
  event.waitUntil(Promise.allSettled(event.data.map((url) => keep(new Request(url)))));
});

self.addEventListener("fetch", (event) => {
  const { request } = event;
  const { origin, pathname } = new URL(request.url);
  if (request.method !== "GET" || origin !== self.location.origin) return;
  if (DRIVER.test(pathname)) {
    // The page's own refreshes must fail without signal: that is how it knows.
    event.respondWith(request.cache === "no-store" ? keep(request) : freshOrKept(request, keep));
  } else if (pathname.startsWith("{% load static %}{% get_static_prefix %}")) {
    event.respondWith(freshOrKept(request, keep));
  } else if (request.mode === "navigate" && ENTRANCE.test(pathname)) {
    event.respondWith(freshOrKept(request, fetch));
  }
});
