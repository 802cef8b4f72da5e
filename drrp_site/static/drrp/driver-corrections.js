// Putting reports right: the dialog that corrects a finished stop, and the list of what the server refused.

import { $, all, filled } from "./dom.js";
import { chooseCounters, counters, countsIn, isOfBikes, isPossible, setCount, withClassic, workCounted } from "./driver-counts.js";
import { day, ebikesIn, outbox, reportEnding } from "./driver-route.js";
import { Outbox } from "./outbox.js";

let listed = "";

/** The stops that can be corrected, newest first. They include any whose report the server refused. */
function correctable() {
  const refused = outbox.entries().filter(({ refusal, about }) => refusal && about).map(({ about, report }) => ({ ...about, ending: report }));
  return [...refused, ...day().finished.filter(({ key }) => !refused.some((stop) => stop.key === key))];
}

export function askForCorrection(key, onReport) {
  const stops = correctable();
  const choice = $("#corrected-stop");
  const chosen = () => stops[choice.selectedIndex];
  choice.replaceChildren(...stops.map((stop) => new Option([stop.number, stop.name].filter(Boolean).join(". "))));
  choice.selectedIndex = Math.max(stops.findIndex((stop) => stop.key === key), 0);
  choice.onchange = () => {
    const stop = chosen();
    showCounts(stop, stop.ending, Number.isFinite(stop.ending.electric));
    // The route goes on from the last finished stop, so only that one can be the next again.
    $("#reopen").hidden = stop.key !== day().finished[0]?.key;
    $("#unmake").hidden = stop.ending.kind !== "done";
  };
  choice.onchange();
  for (const button of all("#correction .by-kind")) {
    button.onclick = () => showCounts(chosen(), countsIn("#correction"), button.getAttribute("aria-pressed") !== "true");
  }
  $("#correction form").onsubmit = (event) => {
    const kind = event.submitter.value;
    const counts = kind === "done" ? workCounted("#correction", chosen()) : {};
    if (!counts) return event.preventDefault();
    reportEnding(chosen(), { kind, ...counts });
    onReport();
  };
  $("#correction").showModal();
}

function showCounts(stop, ending, wantsKinds) {
  const counts = withClassic({ bikes: 0, ...ending, electric: ebikesIn(ending, stop) });
  chooseCounters("#correction", stop, wantsKinds);
  for (const [key, input] of counters("#correction")) {
    setCount(input, counts[key] ?? 0);
    input.closest(".counter").hidden = isOfBikes(key) ? !Number(stop.way) : !counts[key] && !isPossible(key, stop);
  }
}

/** Whether an entry is a position or a read mark, which nobody entered and whose refusal is not shown. */
export const isAutomatic = ({ report }) => "up_to" in report || (report.kind === "position" && "lat" in report);

export function renderRefusals(onDiscard) {
  const refused = Outbox.all().flatMap((box) => box.entries().filter((entry) => entry.refusal).map((entry) => [box, entry]));
  refused.filter(([, entry]) => isAutomatic(entry)).forEach(([box, entry]) => box.remove(entry));
  const shown = refused.filter(([, entry]) => !isAutomatic(entry));
  $("#refused").hidden = !shown.length;
  const listing = shown.map(([, { report, refusal }]) => report.id + refusal).join();
  if (listing === listed) return;
  listed = listing;
  $("#refusals").replaceChildren(...shown.map(([box, entry]) => {
    const row = $("#refusal").content.cloneNode(true);
    const [correct, discard] = row.querySelectorAll("button");
    row.querySelector("strong").textContent = described(entry);
    row.querySelector("[lang]").textContent = entry.refusal;
    correct.hidden = !(entry.about && box.url === outbox.url);
    correct.dataset.stop = entry.report.stop;
    discard.onclick = () => {
      box.remove(entry);
      onDiscard();
    };
    return row;
  }));
}

function described({ report, about }) {
  const words = filled($("#refusals").dataset[report.kind] ?? "", { station: about?.name ?? "" });
  return [words, report.text, report.reason].filter(Boolean).join(" · ");
}
