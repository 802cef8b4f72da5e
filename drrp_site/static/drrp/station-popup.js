// What the map tells of a station, for all its bikes or for one kind of them.

import { field, filled, fromTemplate } from "./dom.js";
import { labelOf } from "./finder.js";

/** The station with the stock and the state of one kind of bike, or as it is if `kind` is empty. */
export function seenFor(station, kind) {
  if (!kind || station.depot) return station;
  const unknown = { bikes: null, state: station.state === "closed" ? "closed" : "unknown" };
  return { ...station, ...(station.kinds?.[kind] ?? unknown) };
}

/** The key's name for a state. A kind's own name for it comes first. */
function nameOf(state, kind) {
  const within = (scope) => document.querySelector(`#map-key ${scope} [data-state="${state}"]`);
  return (within(`[data-kind~="${kind}"]`) ?? within("")).textContent;
}

function tellStock(popup, station, kind) {
  const [stock, kinds] = [field(popup, "stock"), field(popup, "kinds")];
  const counted = (count, thing) => `${count} ${stock.dataset[count === 1 ? thing : `${thing}s`]}`;
  const basis = ({ measured }) => (measured ? "measured" : "estimated");
  const shown = station.kinds?.[kind] ?? station;
  const bikes = counted(shown.bikes, shown === station ? "bike" : kind);
  stock.textContent = filled(stock.dataset[basis(shown)], { bikes, docks: counted(station.docks, "dock") });
  if (!station.kinds || !station.bikes) return;
  const { electric, classic } = station.kinds;
  const counts = { electric: electric.bikes, classic: classic.bikes, bikes: counted(station.bikes, "bike") };
  kinds.textContent = filled(kinds.dataset[kind ? "among" : basis(electric)], counts);
}

export function popupFor(station, kind) {
  const popup = fromTemplate("station-popup");
  const [state, seen] = [field(popup, "state"), seenFor(station, kind)];
  field(popup, "name").textContent = station.name;
  field(popup, "upkeep").textContent = station.upkeep ?? "";
  if (station.charges) field(popup, "charges").hidden = false;
  if (station.bikes !== null && station.docks && !station.depot) tellStock(popup, station, kind);
  const forecast = state.dataset[kind && seen.state === "emptying" ? "runningOut" : seen.state];
  state.textContent = station.depot ? "" : filled(forecast ?? nameOf(seen.state, kind), seen);
  const [page, add] = [field(popup, "page"), field(popup, "add")];
  page.pathname = page.pathname.replace(/\/0\/$/, `/${station.id}/`);
  if (add) {
    const work = station.depot || ["full", "filling"].includes(station.state) ? "pickup" : "dropoff";
    add.search += `&${new URLSearchParams({ station: labelOf(station), work })}`;
  }
  const tell = field(popup, "tell");
  if (tell) tell.search += `&${new URLSearchParams({ station: labelOf(station) })}`;
  return popup;
}
