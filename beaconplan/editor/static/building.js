// The step in which walls, rooms and zones are corrected.

import { hit } from "./canvas.js";
import { button, field, html, note, number, select, spaced, warnings } from "./dom.js";
import { corners, twoPoints } from "./gestures.js";
import { drawPlan } from "./plan.js";
import { change, set, store, update } from "./store.js";

const ZONES = [["no-mount", "No beacons here"], ["skip", "Nobody to find here"], ["require", "Hear more beacons"]];
const ENDING = "Click its corners, and the last one twice.";

const deleteWall = () => store.wall != null && change({ do: "wall", wall: store.wall, whole_type: store.drawn.whole_type });
const choose = (values) => update({ drawn: { ...store.drawn, ...values } });
const materials = () => Object.keys(store.view.materials).map((name) => [name, spaced(name)]);

const tools = {
  pick: {
    name: "Select", key: "v", hint: "Click a wall to change its material or delete it. Drag to move around.",
    click(at) {
      const found = hit(at, "[data-wall]");
      update({ wall: found ? Number(found.dataset.wall) : null, drawn: { ...store.drawn, whole_type: false, picked: null } });
    },
  },
  wall: {
    name: "Draw wall", key: "w", hint: "Click where the wall starts and bends, and twice where it ends.",
    ...corners(2, (points) => change({ do: "draw wall", points, material: store.drawn.material, thickness: store.drawn.thickness })),
  },
  room: {
    name: "Room in or out", key: "r", hint: "Click a room to leave it out, or one that is out to bring it in.",
    click: (at) => change({ do: "room", points: [at] }),
  },
  floor: {
    name: "Draw floor", key: "f", hint: `Draw floor that is missing. ${ENDING}`,
    ...corners(3, (points) => change({ do: "draw floor", points })),
  },
  zone: {
    name: "Draw zone", key: "z", hint: `Draw a zone. ${ENDING}`,
    ...corners(3, (points) => change({ do: "draw zone", points, kind: store.drawn.kind, min_beacons: store.drawn.min_beacons })),
  },
  shift: {
    name: "Shift level", key: "s", isOffered: () => Boolean(store.sheet?.other),
    hint: "Click a corner of this level, and then the same corner of the purple one.",
    ...twoPoints((points) => change({ do: "shift", points })),
  },
};

function wallCard() {
  const [, material, guessed, kind, type, reason] = store.sheet.walls[store.wall];
  const { whole_type } = store.drawn;
  const give = (own) => change({ do: "wall", wall: store.wall, material: own, whole_type });
  return html("div", { class: "card" },
    html("h2", { class: "name" }, type || kind),
    note(`${guessed ? "Guessed" : "Known"}: ${reason}.`),
    type && html("label", { class: "start" },
      html("input", { id: "whole-type", type: "checkbox", checked: whole_type, onchange: ({ target }) => choose({ whole_type: target.checked }) }),
      "All of this type, on every level"),
    field("Material", select("material", materials(), store.drawn.picked ?? material, (picked) => choose({ picked }))),
    html("div", { class: "row start" },
      button("Apply", () => give(document.getElementById("material").value), { class: "main" }),
      button("Delete", deleteWall)));
}

function toolCard() {
  const { drawn, tool } = store;
  if (tool === "wall") {
    return html("div", { class: "card" }, html("h2", {}, "The new wall"),
      field("Material", select("new-material", materials(), drawn.material, (material) => choose({ material }))),
      field("Thickness, m", number("thickness", drawn.thickness, (thickness) => choose({ thickness }))));
  }
  return tool === "zone" && html("div", { class: "card" }, html("h2", {}, "The new zone"),
    field("Rule", select("zone-kind", ZONES, drawn.kind, (kind) => choose({ kind }))),
    drawn.kind === "require" && field("Beacons heard", number("zone-count", drawn.min_beacons, (min_beacons) => choose({ min_beacons }), { step: 1, min: 1 })));
}

/** The corrections or the zones, each with a button that takes it back. */
function listed(title, key, words) {
  const tables = store.view.settings[key] ?? [];
  const without = (index) => set(`Take back a ${key}`, { [key]: tables.filter((_, i) => i !== index) });
  return tables.length > 0 && [html("h2", {}, title), html("ul", { id: `${key}s` }, tables.map((table, i) =>
    html("li", { class: "row" }, note(words(table, i)),
      button("×", () => without(i), { id: `${key}-${i}`, class: "small", "aria-label": `Take back: ${words(table, i)}` }))))];
}

const zoneInWords = ({ kind, room, at, level }) =>
  `${ZONES.find(([own]) => own === kind)[1]}: ${room ?? (at ? `the room at ${at.map((m) => m.toFixed(1)).join(", ")}` : "an outline")}${level == null ? "" : ` on ${level}`}`;

function panel() {
  const { view } = store;
  const { anchor } = view.settings;
  const area = view.levels.reduce((sum, level) => sum + level.area_m2, 0);
  return [
    store.wall != null ? wallCard() : toolCard(),
    html("h2", {}, "What was read"),
    note(`${view.levels.length} level${view.levels.length > 1 ? "s" : ""}, ${area.toLocaleString("en")} m² of floor. Look at each level: the plan is only as right as these walls.`),
    button("Next: beacons", () => update({ step: "beacons" }), { class: store.wall == null && "main" }),
    listed("Your corrections", "correction", (_, i) => view.corrections[i]),
    listed("Your zones", "zone", zoneInWords),
    view.warnings.length > 0 && [html("h2", {}, "To check"), warnings(view.warnings)],
    (anchor || view.warnings.some(({ code }) => /location/.test(code))) && field("Longitude, latitude",
      html("input", { id: "anchor", type: "text", value: anchor?.join(", "), placeholder: "8.40, 49.01", onchange: ({ target }) => set("Set the location", { anchor: target.value || null }) })),
  ];
}

export const building = { name: "Building", tools, panel, draw: drawPlan, keys: { Delete: deleteWall, Backspace: deleteWall } };
