// A driver's reports or messages, kept on the phone until the server has them. Each carries an id of its own,
// so one that is sent twice, because its answer was lost, still counts once.

export class Outbox {
  /**
   * Each report is an item of its own, so that two tabs cannot overwrite each other's.
   * With `tellsTime` it goes with the time on the phone's clock, from which the server finds that clock's error.
   */
  constructor(url, { tellsTime = false } = {}) {
    this.url = url;
    this.tellsTime = tellsTime;
    this.prefix = `drrp:report:${url}:`;
  }

  /** Oldest first. Those marked `sent` stay until the route that the server sends shows them. */
  entries() {
    return Object.keys(localStorage)
      .filter((key) => key.startsWith(this.prefix))
      .map((key) => JSON.parse(localStorage.getItem(key)))
      .sort((a, b) => a.report.at.localeCompare(b.report.at));
  }

  unsent() {
    return this.entries().filter((entry) => !entry.sent);
  }

  /** `holdMs` leaves time to take the report back. */
  add(fields, holdMs = 0) {
    const id = crypto.getRandomValues(new Uint32Array(4)).join("-");
    const entry = { report: { id, at: new Date().toISOString(), ...fields }, heldUntil: Date.now() + holdMs };
    this.save(entry);
    return entry;
  }

  save(entry) {
    localStorage.setItem(this.prefix + entry.report.id, JSON.stringify(entry));
  }

  remove(entry) {
    localStorage.removeItem(this.prefix + entry.report.id);
  }

  /** Sends what is due, in order. Throws at the first that should be tried again later. */
  async send({ onRefusal }) {
    for (let [entry] = this.unsent(); entry && !isHeld(entry); [entry] = this.unsent()) {
      const response = await fetch(this.url, {
        method: "POST",
        headers: { "Content-Type": "application/json", "X-CSRFToken": csrfToken() },
        body: JSON.stringify({ ...entry.report, sent_at: this.tellsTime ? new Date().toISOString() : undefined }),
        signal: AbortSignal.timeout(20_000),
      });
      if (response.redirected || !(response.ok || response.status === 400)) {
        throw new Error(`The server answered ${response.status}.`);
      }
      // Reading the answer first makes sure that it is the API's, and not a Wi-Fi portal's.
      const answer = await response.json();
      if (response.ok) {
        this.save({ ...entry, sent: true });
      } else {
        this.remove(entry);
        onRefusal(answer.error.message);
      }
    }
  }
}

// A hold that ends far ahead means that the phone's clock has been set back since.
function isHeld({ heldUntil }) {
  const left = heldUntil - Date.now();
  return left > 0 && left < 60_000;
}

// From the cookie, since a login in between outdates the token in the page.
function csrfToken() {
  return document.cookie.match(/(?:^|; )csrftoken=([^;]*)/)?.[1] ?? "";
}
