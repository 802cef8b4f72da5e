// How a route differs from the one that its driver last acknowledged. Both list {key, change}.

export function routeChanges(seen, current, finishedKeys) {
  const before = seen.filter((stop) => !finishedKeys.has(stop.key));
  const was = new Map(before.map((stop) => [stop.key, stop.change]));
  const keys = new Set(current.map((stop) => stop.key));
  const kept = current.filter((stop) => was.has(stop.key));
  const keptBefore = before.filter((stop) => keys.has(stop.key));
  const keysOf = (stops) => stops.map((stop) => stop.key);
  return {
    next: current.length > 0 && current[0].key !== before[0]?.key,
    added: keysOf(current.filter((stop) => !was.has(stop.key))),
    removed: keysOf(before.filter((stop) => !keys.has(stop.key))),
    altered: keysOf(kept.filter((stop) => was.get(stop.key) !== stop.change)),
    reordered: kept.some((stop, n) => stop.key !== keptBefore[n].key),
  };
}
