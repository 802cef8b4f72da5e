// How stops and counts change what a truck carries: the phone's copy of the server's `Cargo`, for use without signal.
// A cargo has a count for each of LOADS, and a truck has each load's space. Work has a count for each of TASKS, and `atDepot`.
// With two kinds, work also says how many of its bikes are `electric`: as an order if `byKind`, or else as a guess.

import { $ } from "./dom.js";

// The server's tables. Here a pick-up and a drop-off are one task, `change`, which is negative for a drop-off.
// The space of a load that `isPart` of another is that other load.
export const { tasks: TASKS, loads: LOADS } = JSON.parse($("#task-table").textContent);

/** An object with a value for each row of TASKS or LOADS, under the row's key. */
export const byKey = (rows, valueOf) => Object.fromEntries(rows.map((row) => [row.key, valueOf(row)]));

/** Whether a task can be done at a stop, given whether e-bikes charge there. */
export const suits = ({ atCharger }, { charges }) => (atCharger ?? Boolean(charges)) === Boolean(charges);

/** How many more of a load fit on board; negative if the counts of its space are too many. */
export function room(cargo, truck, load) {
  const { space, isPart } = LOADS.find(({ key }) => key === load);
  return LOADS.filter((each) => each.space === space).reduce((left, { key }) => left - (cargo[key] ?? 0), (isPart ? cargo : truck)[space]);
}

/** The cargo with as near to so many e-bikes as its bikes allow. */
export const withEbikes = (cargo, count) => ("electric_load" in cargo ? { ...cargo, electric_load: Math.min(Math.max(count, 0), cargo.load) } : cargo);

/** As much of the work as the truck has the loads and the room for, and the `cargo` that it leaves. */
export function worked(before, truck, work) {
  const loaded = byKey(LOADS, ({ key, space, restocked, isSupply }) => (work.atDepot && restocked ? isSupply * truck[space] : before[key]));
  const wanted = { ...work, change: work.byKind && work.change < 0 ? -onBoard(before, -work.change, work.electric) : work.change };
  const done = byKey(TASKS, ({ key, load, sign }) => {
    if (!load) return wanted[key];
    const change = Math.max(Math.min(sign * wanted[key], Math.max(room(loaded, truck, load), 0)), -loaded[load]);
    loaded[load] += change;
    return sign * change;
  });
  const had = before.electric_load ?? 0;
  const cargo = withEbikes(loaded, had + Math.sign(done.change) * Math.min(work.electric ?? 0, Math.abs(done.change)));
  return { done: { ...done, electric: Math.abs((cargo.electric_load ?? 0) - had) }, cargo };
}

/** How many of these bikes, of which so many are to be electric, the truck has. */
function onBoard({ load, electric_load: had }, bikes, electric) {
  const ebikes = Math.min(electric, bikes);
  return Math.min(ebikes, had) + Math.min(bikes - ebikes, load - had);
}

/** The cargo by a driver's count. What was not counted stays, as far as there is room. */
export function counted(before, truck, count) {
  const turn = ({ key, isPart }) => (isPart ? 2 : Number(!Number.isFinite(count[key])));
  const cargo = {};
  for (const { key } of [...LOADS].sort((a, b) => turn(a) - turn(b))) {
    cargo[key] = Math.min(count[key] ?? before[key], room(cargo, truck, key));
  }
  return cargo;
}
