// Keeps the last copy of the driver's page and its files, so that it opens without signal,
// and while the server is down and its proxy answers with an error page.

const CACHE = "drrp-driver";
const PATIENCE_MS = 5000;

async function keep(request) {
  const response = await fetch(request);
  if (response.ok && !response.redirected) {
    const cache = await caches.open(CACHE);
    await cache.put(request, response.clone());
  }
  return response;
}

// The network if it answers soon, since one bar of signal can be slower than none.
async function freshOrKept(request) {
  const kept = await caches.match(request, { ignoreVary: true });
  if (!kept) return keep(request);
  const patience = new Promise((resolve) => setTimeout(resolve, PATIENCE_MS, kept));
  const fresh = keep(request).then((response) => (response.status < 500 ? response : kept), () => kept);
  return Promise.race([fresh, patience]);
}

self.addEventListener("install", () => self.skipWaiting());
self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));

// The page lists what it loaded before this worker was there to see it.
self.addEventListener("message", (event) => {
  event.waitUntil(Promise.allSettled(event.data.map((url) => keep(new Request(url)))));
});

self.addEventListener("fetch", (event) => {
  const { request } = event;
  if (request.method !== "GET") return;
  // The page's own refreshes must fail without signal: that is how it knows.
  const isRefresh = request.cache === "no-store";
  event.respondWith(isRefresh ? keep(request) : freshOrKept(request));
});
