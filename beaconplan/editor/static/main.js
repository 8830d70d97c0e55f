// The frame of the page: its steps, tools and keys. It is drawn anew from the store on each change.

import { beacons } from "./beacons.js";
import { building } from "./building.js";
import { fit, useTool } from "./canvas.js";
import { $, button, fill, html, select } from "./dom.js";
import { drawing } from "./drawing.js";
import { chooseFiles } from "./drop.js";
import { results } from "./results.js";
import { call, change, onChange, say, store, update } from "./store.js";

const STEPS = { drawing, building, beacons, results };
const shown = { files: null, place: null, tool: null };

const toolsOf = (step) => Object.entries(step.tools).filter(([, tool]) => tool.isOffered?.() ?? true);

/** Go to the step that needs the user first, if the files are new or the present one cannot be shown. */
function settle(view) {
  const hasPages = view.files[0].has_pages;
  const files = JSON.stringify([view.files, view.drop]);
  if (shown.files !== files) store.step = view.drawings?.question ? "drawing" : view.beacons?.length ? "beacons" : "building";
  if (!view.levels.length && hasPages) store.step = "drawing";
  if (store.step === "drawing" && !hasPages) store.step = "building";
  shown.files = files;
  const tools = toolsOf(STEPS[store.step]).map(([id]) => id);
  if (!tools.includes(store.tool)) store.tool = tools[0];
}

function header(view, isOpen) {
  const names = view.files.map((file) => file.name).join(", ");
  $("title").textContent = names || "beaconplan";
  document.title = names ? `${names} · beaconplan` : "beaconplan";
  const steps = Object.entries(STEPS).filter(([id]) => isOpen && (id !== "drawing" || view.files[0].has_pages));
  fill($("steps"), steps.map(([id, step], i) => button(`${i + 1}  ${step.name}`, () => update({ step: id }),
    { id: `step-${id}`, "aria-current": String(id === store.step), disabled: id !== "drawing" && !view.levels.length })));
  fill($("actions"),
    button("Undo", () => change({ do: "undo" }), { disabled: view.undo == null, title: `${view.undo ?? ""} (Ctrl+Z)` }),
    button("Redo", () => change({ do: "redo" }), { disabled: view.redo == null, title: `${view.redo ?? ""} (Ctrl+Y)` }),
    button("Open…", chooseFiles));
}

function look(level) {
  if (store.view.levels[level]) change({ do: "look", level });
}

function where(view) {
  const levels = view.levels.map(({ name, area_m2 }, i) => [i, `${name} · ${area_m2.toLocaleString("en")} m²`]).reverse();
  const maps = [["heard", view.by_simulation ? "Chance to hear enough" : "Beacons heard"], ["error", "Position error"], ["none", "No map"]];
  return [
    store.step !== "building" && view.glance && select("map", maps, store.map, (map) => update({ map }), { "aria-label": "Map" }),
    select("level", levels, store.level, (level) => look(Number(level)), { "aria-label": "Level", title: "Page Up and Page Down" }),
  ];
}

function stage(view) {
  const step = STEPS[store.step];
  const tool = step.tools[store.tool];
  if (shown.tool !== tool) {
    shown.tool?.cancel?.();
    useTool(shown.tool = tool);
  }
  Object.assign($("canvas").dataset, { step: store.step, tool: store.tool });
  fill($("tools"), toolsOf(step).map(([id, { name, key }]) => name &&
    html("button", { id: `tool-${id}`, "aria-pressed": String(id === store.tool), onclick: () => take(id) }, name, html("kbd", {}, key))));
  $("hint").textContent = tool.hint;
  $("hint").hidden = !tool.hint;
  step.draw();
  fill($("where"), (step.where ?? where)(view));
  fill($("panel"), step.panel());
  // The user's zoom stays through edits, unless the building has moved or changed its size.
  const whole = step.whole ? step.whole() : store.sheet.view.split(" ").map(Number);
  const place = whole && [shown.files, Boolean(step.whole), ...whole];
  const isAlike = (at, i) => (i < 2 ? at === place[i] : Math.abs(at - place[i]) < 0.15 * whole[2]);
  if (place && !shown.place?.every(isAlike)) fit(whole);
  shown.place = place;
}

function take(tool) {
  update({ tool, wall: null, measured: null });
  $("canvas").focus({ focusVisible: false });
}

let isPressed = false;
let isDue = false;

function render() {
  const { view } = store;
  // A button that is replaced between press and release gets no click.
  if (!view || (isDue = isPressed)) return;
  const active = document.activeElement;
  const typed = active.matches("input[type=number], input[type=text]") && active.value !== active.defaultValue && active.value;
  const isOpen = view.levels.length > 0 || Boolean(view.files[0]?.has_pages);
  if (isOpen) settle(view); else if (view.unread) say(view.unread);
  $("welcome").hidden = isOpen;
  $("stage").hidden = $("panel").hidden = !isOpen;
  header(view, isOpen);
  if (isOpen) stage(view);
  if (active.isConnected) return;
  const again = $(active.id);
  if (again && typed) again.value = typed;
  (again && !again.disabled ? again : $("canvas")).focus({ preventScroll: true });
}

addEventListener("pointerdown", ({ target }) => { isPressed = Boolean(target.closest("button, a, input")); });
for (const name of ["pointerup", "pointercancel"]) {
  addEventListener(name, () => setTimeout(() => {
    isPressed = false;
    if (isDue) update();
  }));
}

addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (target.closest("input:not([type=checkbox]), dialog") || !store.view) return;
  const step = STEPS[store.step];
  const tool = toolsOf(step).find(([, own]) => own.key === key);
  if (event.ctrlKey || event.metaKey) {
    if (!["z", "y"].includes(key.toLowerCase())) return;
    change({ do: key.toLowerCase() === "y" || event.shiftKey ? "redo" : "undo" });
  } else if (event.altKey || target.matches("select") || $("stage").hidden) return;
  else if (key === "Escape") {
    say("");
    shown.tool.cancel?.();
    update({ wall: null, beacon: null, measured: null });
  } else if (key === "PageUp" || key === "PageDown") look(store.level + (key === "PageUp" ? 1 : -1));
  else if (tool) take(tool[0]);
  else if (Object.hasOwn(step.keys ?? {}, key)) step.keys[key]();
  else return;
  event.preventDefault();
});

$("stop").addEventListener("click", () => call("stop", { method: "POST" }));
$("message").lastElementChild.addEventListener("click", () => say(""));
// Removing a field that is being typed in fires its change event, which must not draw again at once.
let isDrawing = false;
addEventListener("change", (event) => isDrawing && event.stopPropagation(), true);
onChange(() => {
  isDrawing = true;
  try { render(); } finally { isDrawing = false; }
});
change({ do: "look" });
