// The server asks for a reload when a run starts or ends. That must not take away what someone has typed.

document.addEventListener("input", ({ target }) => target.form?.setAttribute("data-edited", ""));

/** Reloads the page unless a form is in use. A page that can update itself in place cancels "page:outdated". */
function reloadUnlessInUse(event) {
  const { xhr, elt } = event.detail;
  if (!xhr.getResponseHeader("HX-Refresh")) return;
  if (!document.dispatchEvent(new Event("page:outdated", { cancelable: true }))) {
    event.preventDefault();
  } else if (document.querySelector("form[data-edited]")) {
    event.preventDefault();
    if (xhr.responseText && elt.isConnected) htmx.swap(elt, xhr.responseText, { swapStyle: "outerHTML" });
  }
}

// The listener goes on the element that asks: if it is replaced before the answer comes, its events no longer reach the document.
document.addEventListener("htmx:beforeSend", ({ target }) => target.addEventListener("htmx:beforeOnLoad", reloadUnlessInUse));
