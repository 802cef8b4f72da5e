// Behaviour that every page shares: menus, confirmations, forms that are used again, and what htmx does when a request fails.

function closeMenus(except) {
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (!menu.contains(except)) menu.open = false;
  }
}

// Fetches the form again for a new choice, and takes from it the one field that depends on it.
function reloadField(choice) {
  const field = `#${choice.dataset.reloads}`;
  htmx.ajax("get", choice.form.getAttribute("action"), { source: choice, target: field, select: field, swap: "outerHTML" });
}

document.addEventListener("click", ({ target }) => {
  closeMenus(target);
  if (target.closest("[data-print]")) window.print();
});

document.addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  document.activeElement.closest(".menu[open]")?.querySelector("summary").focus();
  closeMenus(null);
});

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
  if (question && !window.confirm(question)) {
    event.preventDefault();
    event.stopPropagation();
  }
}, { capture: true });

document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-submit-on-change]")) target.form.requestSubmit();
  if (target.dataset.reloads) reloadField(target);
});

// The server carries out a page's form once (submissions.py), so each new use needs a mark of its own.
// A form is used anew when someone comes back to it, and a button when a refresh has drawn it again.
window.addEventListener("pageshow", ({ persisted }) => {
  if (!persisted && performance.getEntriesByType("navigation")[0]?.type !== "back_forward") return;
  for (const form of document.querySelectorAll('form[method="post"]')) {
    form.append(Object.assign(document.createElement("input"), { type: "hidden", name: "_use", value: Math.random() }));
  }
});
document.addEventListener("htmx:configRequest", ({ detail: { verb, elt, parameters } }) => {
  if (verb === "post" && !parameters.csrfmiddlewaretoken) parameters._use = elt.dataset.use ??= String(Math.random());
});

// After a quick answer, the second half of a double click would land on the button that has moved up.
let clicked = null;
document.addEventListener("click", (event) => {
  const button = event.target.closest('button[hx-post], form[method="post"] button');
  if (event.detail < 2) {
    clicked = button;
  } else if (button && button !== clicked) {
    event.preventDefault();
    event.stopPropagation();
  }
}, { capture: true });

document.addEventListener("htmx:beforeSwap", (event) => {
  // A session that has ended answers with the login page, which must not land inside this one.
  if (new URL(event.detail.xhr.responseURL).pathname === document.body.dataset.loginUrl) {
    event.preventDefault();
    window.location.reload();
  }
});

const offline = document.getElementById("offline");
document.addEventListener("htmx:sendError", () => { offline.hidden = false; });
document.addEventListener("htmx:responseError", ({ detail }) => {
  if ([409, 507].includes(detail.xhr.status) && detail.requestConfig.verb !== "get") { // the page says why
    const page = new DOMParser().parseFromString(detail.xhr.responseText, "text/html");
    document.querySelector("main").replaceWith(page.querySelector("main"));
  } else {
    offline.hidden = false;
  }
});
document.addEventListener("htmx:afterOnLoad", ({ detail }) => {
  if (detail.successful) offline.hidden = true;
});
