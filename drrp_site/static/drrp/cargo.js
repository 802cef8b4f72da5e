// How stops and counts change what a truck carries: the phone's copy of the server's `Cargo`, for use without signal.
// A cargo is {load, broken_load, batteries}, a truck {capacity, batteries}, and work {swap, change, collect, atDepot}.

const onArrival = (cargo, truck, { atDepot }) => (atDepot ? { load: cargo.load, broken_load: 0, batteries: truck.batteries } : cargo);

/** The work, cut to what the truck has the bikes, the room and the batteries for. */
export function fitted(cargo, truck, work) {
  const { load, broken_load: broken, batteries } = onArrival(cargo, truck, work);
  const room = truck.capacity - load - broken;
  const change = Math.max(Math.min(work.change, room), -load);
  return { swap: Math.min(work.swap, batteries), change, collect: Math.min(work.collect, room - change) };
}

export function afterWork(cargo, truck, work) {
  const { load, broken_load: broken, batteries } = onArrival(cargo, truck, work);
  const { swap, change, collect } = fitted(cargo, truck, work);
  return { load: load + change, broken_load: broken + collect, batteries: batteries - swap };
}

/** The cargo by a driver's count. What was not counted stays, as far as there is room. */
export function counted(cargo, truck, count) {
  const load = Math.min(count.load ?? Math.min(cargo.load, Math.max(truck.capacity - (count.broken_load ?? 0), 0)), truck.capacity);
  return {
    load,
    broken_load: Math.min(count.broken_load ?? cargo.broken_load, truck.capacity - load),
    batteries: Math.min(count.batteries ?? cargo.batteries, truck.batteries),
  };
}
