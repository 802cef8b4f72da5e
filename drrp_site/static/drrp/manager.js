// Small comforts for the set-up pages. Each page also works without them.

document.addEventListener("change", ({ target }) => {
  if (target.dataset.ticksAll) {
    for (const box of target.form.querySelectorAll(`[name="${target.dataset.ticksAll}"]`)) {
      box.checked = target.checked;
    }
  }
  if (target.matches(".drop-zone input")) listFiles(target);
});

function listFiles(input) {
  const items = [...input.files].map(({ name }) =>
    Object.assign(document.createElement("li"), { textContent: name }));
  input.closest(".drop-zone").querySelector("ul").replaceChildren(...items);
  input.setCustomValidity(items.length > input.dataset.most ? input.dataset.tooMany : "");
}

// The file input covers its zone, so the browser itself takes the drop.
for (const type of ["dragenter", "dragleave", "drop"]) {
  document.addEventListener(type, ({ target }) => {
    target.closest?.(".drop-zone")?.classList.toggle("dragging", type === "dragenter");
  });
}

document.addEventListener("htmx:xhr:progress", ({ target, detail }) => {
  const bar = target.querySelector(".uploading progress");
  if (bar && detail.lengthComputable) bar.value = Math.max(bar.value, detail.loaded / detail.total);
});

document.addEventListener("submit", ({ target }) => {
  if (target.matches("[data-busy]")) target.setAttribute("aria-busy", "true");
});

document.addEventListener("click", async ({ target }) => {
  if (target.matches("[data-aborts]")) htmx.trigger(target.form, "htmx:abort");
  if (!target.dataset.copies) return;
  const source = document.getElementById(target.dataset.copies);
  source.select();
  if (!navigator.clipboard) return; // over plain HTTP; the text is selected for copying by hand
  await navigator.clipboard.writeText(source.value);
  target.textContent = target.dataset.copied;
});
