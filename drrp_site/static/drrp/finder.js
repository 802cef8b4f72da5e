// Find a station. A whole name is found as it is typed; Enter takes an id or a part of a name, and steps through the matches.

export const labelOf = (station) => `${station.name} (${station.code})`;

/** The text without case, accents or punctuation. */
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replace(/[^\p{L}\p{N}]+/gu, " ").trim();

export function findStations(input, city) {
  let found = null;

  /** The stations that match what was typed, by the strictest test that any of them passes. */
  function matches(isWhole) {
    const typed = plain(input.value);
    const tests = [(station) => labelOf(station) === input.value, (station) => [station.name, labelOf(station)].map(plain).includes(typed)];
    const looser = [(station) => plain(station.code) === typed, (station) => typed.split(" ").every((word) => plain(labelOf(station)).includes(word))];
    const stations = typed ? [...city.stations.values()] : [];
    return [...tests, ...(isWhole ? [] : looser)].map((test) => stations.filter(test)).find((some) => some.length) ?? [];
  }

  function visit(station) {
    found = station?.id;
    if (station) city.visit(station);
  }

  input.addEventListener("focus", () => {
    input.list.replaceChildren(...[...city.stations.values()].map((station) => new Option("", labelOf(station))));
  });
  input.addEventListener("input", () => {
    input.setCustomValidity("");
    visit(matches(true)[0]);
  });
  input.addEventListener("keydown", ({ key }) => {
    if (key !== "Enter" || !input.value.trim()) return;
    const stations = matches(false);
    visit(stations[stations.findIndex(({ id }) => id === found) + 1] ?? stations[0]);
    input.setCustomValidity(stations.length ? "" : input.dataset.noMatch);
    input.reportValidity();
  });
}
