export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];

/** Scripts hold no words of their own: pages give them translated, with {names} to fill in. */
export const filled = (text, values) => text.replace(/{(\w+)}/g, (_, name) => values[name]);

/** Browsers refuse this until the page has been touched. */
export function buzz() {
  if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.([200, 100, 200]);
}
