// A driver's reports or messages, kept on the phone until the server has them. Each carries an id of its own,
// so one that is sent twice, because its answer was lost, still counts once.

const PREFIX = "drrp:report:";
const PATIENCE_MS = 20_000;
// What was refused is offered again this often, since a manager may have removed the cause.
const RETRY_MS = 50_000;
const REFUSALS = [400, 403, 404];

let lastAt = 0;

export class Outbox {
  /** Each report is an item of its own, so that two tabs cannot overwrite each other's. */
  constructor(url) {
    this.url = url;
    this.prefix = `${PREFIX}${url}:`;
    this.passKey = `drrp:pass:${url.match(/.*\/carriers\/\d+\//)[0]}`;
  }

  /** Every outbox that holds something, those of trucks that were driven earlier included. */
  static all() {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
    return [...new Set(keys.map((key) => key.slice(PREFIX.length, key.lastIndexOf(":"))))].sort().map((url) => new Outbox(url));
  }

  /** Stores the truck's pass, with which the server still takes its outboxes once the driver has moved to another truck. */
  keepPass(pass) {
    localStorage.setItem(this.passKey, pass);
  }

  /** The entries, oldest first. Those marked `sent` stay until the route that the server sends shows them. */
  entries() {
    return Object.keys(localStorage)
      .filter((key) => key.startsWith(this.prefix))
      .map((key) => JSON.parse(localStorage.getItem(key)))
      .sort((a, b) => a.report.at.localeCompare(b.report.at));
  }

  /** The entries that the server has not refused. */
  standing() {
    return this.entries().filter((entry) => !entry.refusal);
  }

  unsent() {
    return this.standing().filter((entry) => !entry.sent);
  }

  /** Queues a report. `holdMs` leaves time to take it back. Any `notes` stay on the phone. */
  add(fields, { holdMs = 0, ...notes } = {}) {
    const id = crypto.getRandomValues(new Uint32Array(4)).join("-");
    const now = Date.now();
    lastAt = now <= lastAt && lastAt - now < 1000 ? lastAt + 1 : now; // reports of one tap keep their order
    const entry = { report: { id, at: new Date(lastAt).toISOString(), ...fields }, heldUntil: now + holdMs, ...notes };
    this.save(entry);
    return entry;
  }

  save(entry) {
    localStorage.setItem(this.prefix + entry.report.id, JSON.stringify(entry));
  }

  remove(entry) {
    localStorage.removeItem(this.prefix + entry.report.id);
  }

  /** Takes an entry back, unless it may have been sent. */
  recall({ report }) {
    this.unsent().filter((entry) => entry.report.id === report.id && isHeld(entry)).forEach((entry) => this.remove(entry));
  }

  /** Sends at once what is held back, since a page that leaves the screen may never run again. */
  release() {
    for (const entry of this.unsent().filter(isHeld)) {
      this.save({ ...entry, heldUntil: 0 });
      this.post(entry).catch(() => {}); // it stays unsent until `send` has seen an answer
    }
  }

  /** Sends what is due, in order. Throws at the first that should be tried again later. */
  async send() {
    const next = () => this.entries().find((entry) => !entry.sent && !(entry.refusal && isHeld(entry)));
    for (let entry = next(); entry && !isHeld(entry); entry = next()) {
      const response = await this.post(entry);
      if (response.redirected || !(response.ok || REFUSALS.includes(response.status))) {
        throw new Error(`The server answered ${response.status}.`);
      }
      // Reading the answer first makes sure that it is the API's, and not a Wi-Fi portal's.
      const answer = await response.json();
      const outcome = response.ok ? { sent: true, refusal: undefined } : { refusal: answer.error.message, heldUntil: Date.now() + RETRY_MS };
      if (localStorage.getItem(this.prefix + entry.report.id)) this.save({ ...entry, ...outcome });
    }
  }

  /** Posts a report with the time on the phone's clock, from which the server finds that clock's error. */
  post({ report }) {
    const request = new AbortController();
    setTimeout(() => request.abort(), PATIENCE_MS);
    return fetch(this.url, {
      method: "POST",
      headers: { "Content-Type": "application/json", "X-CSRFToken": csrfToken(), "X-Truck-Pass": localStorage.getItem(this.passKey) ?? "" },
      body: JSON.stringify({ ...report, sent_at: report.kind && new Date().toISOString() }),
      keepalive: true,
      signal: request.signal,
    });
  }
}

// A hold that ends far ahead means that the phone's clock has been set back since.
function isHeld({ heldUntil }) {
  const left = heldUntil - Date.now();
  return left > 0 && left < 60_000;
}

// The token is read from the cookie, since a login in between outdates the token in the page.
function csrfToken() {
  return document.cookie.match(/(?:^|; )csrftoken=([^;]*)/)?.[1] ?? "";
}
