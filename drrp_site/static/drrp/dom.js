export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];

/** Fills in the {names} of a text. Scripts hold no words of their own: pages give them translated. */
export const filled = (text, values) => text.replace(/{(\w+)}/g, (_, name) => values[name]);

/** Vibrates the phone. Browsers refuse this until the page has been touched. */
export function buzz() {
  if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.([200, 100, 200]);
}

export const fromTemplate = (id) => document.importNode(document.getElementById(id).content.firstElementChild, true);
export const field = (element, name) => element.querySelector(`[data-field="${name}"]`);
