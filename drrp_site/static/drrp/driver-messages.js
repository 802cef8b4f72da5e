// The crew's side of its messages. Replies and read marks wait on the phone, as reports do.

import { $, all, buzz } from "./dom.js";
import { Outbox } from "./outbox.js";

// The same words again this soon are a slip of the thumb.
const REPEAT_MS = 3000;

export class Messages {
  /** `onChange` is called when there is something to send. */
  constructor({ messages, readMarks }, onChange) {
    this.replies = new Outbox(messages);
    this.readMarks = new Outbox(readMarks);
    this.onChange = onChange;
    this.announced = null;
    this.last = null;
    $("#reply").addEventListener("submit", (event) => {
      event.preventDefault();
      this.reply(event.target.elements.text.value);
      event.target.reset();
    });
    $("#quick-reply").addEventListener("submit", (event) => {
      event.preventDefault();
      this.reply(event.submitter.value);
    });
  }

  /** The dispatchers' messages that the crew has not read, newest first. */
  unread() {
    const rows = all("[data-unread]");
    const marked = this.readMarks.entries().map((entry) => entry.report.up_to);
    const lastRead = rows.findIndex((row) => marked.includes(row.dataset.message));
    return lastRead < 0 ? rows : rows.slice(0, lastRead);
  }

  markRead() {
    const [newest] = this.unread();
    if (newest) this.readMarks.add({ up_to: newest.dataset.message, sender: "dispatch" });
    this.onChange();
  }

  open() {
    $("#messages").showModal();
    this.markRead();
  }

  reply(text) {
    const isRepeat = text === this.last?.text && Math.abs(Date.now() - Date.parse(this.last.at)) < REPEAT_MS;
    if (!isRepeat) this.last = this.replies.add({ sender: "crew", text }).report;
    this.onChange();
  }

  render() {
    const unread = this.unread();
    const newest = unread[0]?.dataset.message;
    $("#unread").hidden = !newest;
    if (newest !== this.announced) {
      $("#unread-texts").replaceChildren(...unread.reverse().map((row) => row.cloneNode(true)).map(withoutData));
      $("#unread-texts").scrollTop = $("#unread-texts").scrollHeight;
      $("#thread").scrollTop = 0; // its foot, as it is laid out in reverse
      if (newest) buzz();
    }
    this.announced = newest;
    const known = all(".own[data-message]").map((row) => row.dataset.message);
    const waiting = this.replies.standing().filter((entry) => !known.includes(entry.report.id));
    $("#waiting-replies").replaceChildren(...waiting.reverse().map(waitingRow));
  }
}

function withoutData(row) {
  delete row.dataset.message;
  delete row.dataset.unread;
  return row;
}

function waitingRow({ report }) {
  const row = $("#waiting-reply").content.cloneNode(true);
  row.querySelector("span").textContent = all("#quick-reply button").find((button) => button.value === report.text)?.textContent ?? report.text;
  return row;
}
