// How the next few stops differ from those that the driver last saw. Stops have a key, a name and a count for each
// of TASKS, and may have the `planned` counts, from before any cut to the load or the stock.
// One that orders its bikes `byKind` says how many are `electric`.
// Replans rework the later ones all day, and nobody has acted on those yet.

import { TASKS } from "./cargo.js";

const NEXT_FEW = 4; // the stop under way, and the three after it
// A stop that only slips this far into or out of view is neither new nor gone.
const IN_REACH = 2 * NEXT_FEW;
// Counts follow the load and the stock all day, and the driver reads them at the stop.
const BIKES_WORTH_TELLING = 3;

const planned = (stop) => stop.planned ?? stop;

/** The changes to the next few stops, as a list of stops for each kind of change. */
export function routeChanges(seen, current, finishedKeys) {
  const before = seen.filter((stop) => !finishedKeys.has(stop.key)).slice(0, IN_REACH);
  const earlier = pairUp(before, current.slice(0, IN_REACH));
  const kept = new Set(earlier.values());
  const next = current.slice(0, NEXT_FEW);
  const differs = (a, b, count) => Math.abs(a[count] - b[count]) >= BIKES_WORTH_TELLING;
  // Neither a cut is news, nor a replan that takes over the cut count.
  const isAltered = (stop) => earlier.has(stop)
    && TASKS.some(({ key: count }) => differs(stop, earlier.get(stop), count) && differs(planned(stop), planned(earlier.get(stop)), count));
  return {
    next: next.slice(0, 1).filter((stop) => !before.length || earlier.get(stop) !== before[0]),
    added: next.filter((stop) => !earlier.has(stop)),
    removed: before.slice(0, NEXT_FEW).filter((stop) => !kept.has(stop)),
    altered: next.filter((stop) => isAltered(stop) || hasOtherKinds(stop, earlier.get(stop))),
  };
}

/** Whether several bikes of one kind have taken the place of the other kind, which no cut does. */
function hasOtherKinds(stop, earlier) {
  if (!(stop.byKind && earlier?.byKind)) return false;
  const electric = stop.electric - earlier.electric;
  const classic = Math.abs(stop.change) - Math.abs(earlier.change) - electric;
  return Math.max(Math.min(electric, -classic), Math.min(classic, -electric)) >= BIKES_WORTH_TELLING;
}

/** Pairs earlier stops with current ones. To a driver, the same work at the same station is one stop, whatever its key. */
function pairUp(before, current) {
  const sameKey = (a, b) => a.key === b.key;
  const sameWork = (a, b) => a.name === b.name && Math.sign(planned(a).change) === Math.sign(planned(b).change);
  const earlier = new Map();
  const unpaired = new Set(before);
  for (const isSame of [sameKey, sameWork]) {
    for (const stop of current.filter((each) => !earlier.has(each))) {
      const match = [...unpaired].find((each) => isSame(each, stop));
      if (unpaired.delete(match)) earlier.set(stop, match);
    }
  }
  return earlier;
}
