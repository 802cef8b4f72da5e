// What the phone knows of its truck's day: the route as the server last sent it, with the phone's own reports laid over it.

import { LOADS, TASKS, byKey, counted, suits, withEbikes, worked } from "./cargo.js";
import { $, all } from "./dom.js";
import { Outbox } from "./outbox.js";

const ENDINGS = ["done", "skipped", "reopened"];

export const outbox = new Outbox($("#driver").dataset.reports);
export const facts = () => $("#route-facts").dataset;
export const truck = () => ({ capacity: Number(facts().capacity), batteries: Number(facts().mostBatteries) });

/** The stops `ahead`, the `finished` ones with their `ending`, newest first, and the `cargo`. */
export function day() {
  const stops = [...all("[data-finished]").reverse(), ...all(".leg")].map((row) => ({ ...row.dataset, row }));
  const finished = new Map(stops.filter((stop) => stop.finished).map((stop) => [stop.key, { ...stop, ending: storedEnding(stop) }]));
  let cargo = byKey(LOADS, ({ key }) => Number(facts()[key] ?? 0));
  for (const { report, about } of outbox.standing()) {
    const stop = ENDINGS.includes(report.kind) && (stops.find(({ key }) => key === report.stop) ?? about);
    if (stop) {
      cargo = afterEnding(cargo, stop, report, finished.get(stop.key)?.ending);
      if (report.kind === "reopened") finished.delete(stop.key);
      else finished.set(stop.key, { ...stop, ending: report });
    }
    cargo = counted(cargo, truck(), report);
  }
  return { ahead: stops.filter((stop) => !finished.has(stop.key)), finished: [...finished.values()].reverse(), cargo };
}

const storedEnding = (stop) => ({
  kind: stop.state,
  electric: stop.electricMoved && Number(stop.electricMoved),
  ...Object.fromEntries(TASKS.map(({ reported }) => [reported, Number(stop[reported])])),
});

/** Whether a report's count is of this task. The two tasks of flat bikes share one count, and the place tells which is meant. */
export const isMeant = (task, stop) => task.load !== "flat_load" || (!stop.depot && suits(task, stop));

/** The e-bikes among the bikes of a stop's ending: as the driver counted them, or else in the share that was planned. */
export function ebikesIn({ bikes = 0, electric }, stop) {
  const share = (bikes * (stop.electric ?? 0)) / (Math.abs(stop.change) || 1);
  return Math.min(electric ?? Math.round(share) - (share % 2 === 0.5), bikes); // halves go to the even number, as on the server
}

/** The cargo after a stop's `ending`. If that corrects an `earlier` one, only their difference counts. */
export function afterEnding(cargo, stop, ending, earlier) {
  const more = (count) => (ending[count] ?? 0) - (earlier?.[count] ?? 0);
  const atDepot = stop.depot && ending.kind === "done" && earlier?.kind !== "done";
  const work = byKey(TASKS, (task) => (task.key === "change" ? stop.way : isMeant(task, stop)) * more(task.reported));
  const after = worked(cargo, truck(), { ...work, atDepot, electric: ebikesIn(ending, stop) }).cargo;
  return earlier ? withEbikes(after, cargo.electric_load + stop.way * (ebikesIn(ending, stop) - ebikesIn(earlier, stop))) : after;
}

/** The stops with their counts cut to the cargo, which the server may not know of yet. `asked` has the server's. */
export function withWorkThatFits(stops, cargo) {
  return stops.map((stop) => {
    const asked = { ...byKey(TASKS, ({ key }) => Number(stop[key] ?? 0)), electric: Number(stop.electric ?? 0), byKind: stop.byKind, atDepot: stop.depot };
    const after = worked(cargo, truck(), asked);
    cargo = after.cargo;
    return { ...stop, ...after.done, asked, planned: { ...asked, change: Number(stop.planned) } };
  });
}

export function hasArrivedAt({ key }) {
  const isKnown = all("[data-arrived]").some((row) => row.dataset.key === key);
  return isKnown || outbox.standing().some(({ report }) => report.kind === "arrived" && report.stop === key);
}

/** Reports a stop as done, skipped or reopened. That replaces whatever the server refused of it. */
export function reportEnding(stop, fields, holdMs) {
  outbox.entries().filter((entry) => entry.refusal && entry.report.stop === stop.key).forEach((entry) => outbox.remove(entry));
  const { key, name, station, way, depot, charges, change, electric, byKind } = stop;
  return outbox.add({ stop: key, ...fields }, { holdMs, about: { key, name, station, way, depot, charges, change, electric, byKind } });
}
