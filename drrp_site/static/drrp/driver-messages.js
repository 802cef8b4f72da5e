// The crew's side of its messages. Replies and read marks wait on the phone, as reports do.

import { $, all, buzz } from "./dom.js";
import { Outbox } from "./outbox.js";

export class Messages {
  /** `onChange` is called when there is something to send. */
  constructor({ messages, readMarks }, onChange) {
    this.replies = new Outbox(messages);
    this.readMarks = new Outbox(readMarks);
    this.outboxes = [this.readMarks, this.replies];
    this.onChange = onChange;
    this.announced = null;
    $("#reply").addEventListener("submit", (event) => {
      event.preventDefault();
      this.reply(event.target.elements.text.value);
      event.target.reset();
    });
    $("#quick-reply").addEventListener("submit", (event) => {
      event.preventDefault();
      this.reply(event.submitter.textContent);
    });
  }

  /** Newest first. */
  unread() {
    const rows = all("[data-unread]");
    const marked = this.readMarks.entries().map((entry) => entry.report.up_to);
    const lastRead = rows.findIndex((row) => marked.includes(row.dataset.message));
    return lastRead < 0 ? rows : rows.slice(0, lastRead);
  }

  markRead() {
    const [newest] = this.unread();
    if (newest) this.readMarks.add({ up_to: newest.dataset.message });
    this.onChange();
  }

  open() {
    $("#messages").showModal();
    this.markRead();
  }

  reply(text) {
    this.replies.add({ sender: "crew", text });
    this.onChange();
  }

  render() {
    const unread = this.unread();
    const newest = unread[0]?.dataset.message;
    $("#unread").hidden = !newest;
    if (newest !== this.announced) {
      $("#unread-texts").replaceChildren(...unread.reverse().map((row) => row.cloneNode(true)).map(withoutData));
      if (newest) buzz();
    }
    this.announced = newest;
    const known = all("[data-message]").map((row) => row.dataset.message);
    const waiting = this.replies.entries().filter((entry) => !known.includes(entry.report.id));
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
  row.querySelector("span").textContent = report.text;
  return row;
}
