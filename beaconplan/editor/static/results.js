// The step in which the results are written and handed over.

import { faults, figures } from "./beacons.js";
import { button, field, html, note, number } from "./dom.js";
import { drawPlan } from "./plan.js";
import { change, set, store } from "./store.js";

async function download() {
  if (store.written || await change({ do: "write" })) html("a", { href: "results.zip", download: true }).click();
}

function panel() {
  const { view, written } = store;
  if (!view.beacons.length) return [html("h2", {}, "Results"), note("There are no beacons yet. Plan them in the step before.")];
  return [
    figures(),
    html("h2", {}, "Hand over"),
    note("The report with the installer's sheets, the schedule, the bill, and the beacons as IFC, for CAD and for GIS."),
    field("Price of a beacon", number("price", view.settings.unit_price, (unit_price) => set("Change the price", { unit_price }), { placeholder: "none" })),
    html("div", { class: "row start" },
      button("Save results", () => change({ do: "write" }), { class: !written && "main" }),
      button("Download", download),
      written?.files.includes("report.html") && html("a", { id: "report", class: "button", href: "report.html", target: "_blank", rel: "noopener" }, "Open the report")),
    written && html("p", { id: "written", class: "note name", role: "status" }, `${written.files.length} files are in ${view.results}.`),
    html("h2", {}, "The same verdict in a script"),
    html("code", { id: "command" }, view.command),
    faults(),
  ];
}

export const results = { name: "Results", tools: { view: { hint: "" } }, panel, draw: drawPlan };
