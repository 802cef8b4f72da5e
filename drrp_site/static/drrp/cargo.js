// How stops and counts change what a truck carries: the phone's copy of the server's `Cargo`, for use without signal.
// A cargo has a count for each of LOADS, a truck has each load's space, and work has a count for each of TASKS and `atDepot`.

import { $ } from "./dom.js";

// The server's tables. Here a pick-up and a drop-off are one task, `change`, which is negative for a drop-off.
export const { tasks: TASKS, loads: LOADS } = JSON.parse($("#task-table").textContent);

/** An object with a value for each row of TASKS or LOADS, under the row's key. */
export const byKey = (rows, valueOf) => Object.fromEntries(rows.map((row) => [row.key, valueOf(row)]));

/** How many more of a load fit on board; negative if the counts of its space are too many. */
export function room(cargo, truck, load) {
  const { space } = LOADS.find(({ key }) => key === load);
  return LOADS.filter((each) => each.space === space).reduce((left, { key }) => left - (cargo[key] ?? 0), truck[space]);
}

/** As much of the work as the truck has the loads and the room for, and the `cargo` that it leaves. */
export function worked(before, truck, work) {
  const cargo = byKey(LOADS, ({ key, space, restocked, isSupply }) => (work.atDepot && restocked ? isSupply * truck[space] : before[key]));
  const done = byKey(TASKS, ({ key, load, sign }) => {
    if (!load) return work[key];
    const change = Math.max(Math.min(sign * work[key], Math.max(room(cargo, truck, load), 0)), -cargo[load]);
    cargo[load] += change;
    return sign * change;
  });
  return { done, cargo };
}

/** The cargo by a driver's count. What was not counted stays, as far as there is room. */
export function counted(before, truck, count) {
  const isCounted = ({ key }) => Number.isFinite(count[key]);
  const cargo = {};
  for (const { key } of [...LOADS.filter(isCounted), ...LOADS.filter((load) => !isCounted(load))]) {
    cargo[key] = Math.min(count[key] ?? before[key], room(cargo, truck, key));
  }
  return cargo;
}
