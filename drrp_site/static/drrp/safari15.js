// What the pages use and Safari 15 lacks. It gained requestSubmit in 16, and the rest in 15.4.

function supply(prototype, methods) {
  for (const [name, value] of Object.entries(methods)) {
    if (!(name in prototype)) Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
  }
}

supply(Array.prototype, {
  at(index) { return this[index < 0 ? this.length + index : index]; },
  findLast(test) { return this.filter(test).pop(); },
});

supply(HTMLFormElement.prototype, {
  requestSubmit(button) {
    if (button) return button.click();
    const event = new Event("submit", { bubbles: true, cancelable: true });
    if (this.reportValidity() && this.dispatchEvent(event)) this.submit();
  },
});

// The Safaris without <dialog> also do not say which button submitted a form.
if (!document.createElement("dialog").showModal) {
  const openDialog = () => document.querySelector("dialog[open]");
  const prototype = Object.getPrototypeOf(document.createElement("dialog"));
  let pressed = null;

  document.documentElement.classList.add("no-dialogs");
  Object.defineProperty(prototype, "open", { get() { return this.hasAttribute("open"); } });
  supply(prototype, {
    showModal() {
      this.setAttribute("open", "");
      this.querySelector("[autofocus], button")?.focus();
    },
    close(value = this.returnValue) {
      if (!this.open) return;
      this.returnValue = value;
      this.removeAttribute("open");
      this.dispatchEvent(new Event("close"));
    },
  });

  window.addEventListener("click", ({ target }) => {
    pressed = target.closest("button");
    setTimeout(() => { pressed = null; });
  }, { capture: true });
  window.addEventListener("submit", (event) => {
    if (!event.submitter) Object.defineProperty(event, "submitter", { value: pressed });
  }, { capture: true });
  window.addEventListener("submit", (event) => {
    if (event.defaultPrevented || event.target.getAttribute("method") !== "dialog") return;
    event.preventDefault();
    event.target.closest("dialog").close(event.submitter?.value);
  });
  window.addEventListener("keydown", ({ key }) => key === "Escape" && openDialog()?.close());
}
