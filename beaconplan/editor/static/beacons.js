// The step in which beacons are planned, and moved by hand.

import { hit, point } from "./canvas.js";
import { $, button, field, html, note, number, select, warnings } from "./dom.js";
import { beaconsHere, drawPlan, pinOf } from "./plan.js";
import { change, set, store, update } from "./store.js";

const PURPOSES = {
  navigation: ["Navigation", "Phones hear enough beacons on a real site, and are located."],
  rooms: ["The right room", "As navigation, and the right room is named 19 times in 20."],
  minimum: ["Bare minimum", "The fewest in a model with no fading. It may fail in the building."],
};

const chosen = () => beaconsHere().find((each) => each.id === store.beacon);
const remove = () => chosen() && change({ do: "delete", ids: [store.beacon] });
const togglePin = () => chosen() && change({ do: "pin", ids: [store.beacon], pinned: !chosen().pinned });

async function move(id, to) {
  const isMade = await change(() => ({ do: "move", ids: [id], points: [to()] }));
  if (!isMade) update({ view: { ...store.view } });
}

function next(step) {
  const here = beaconsHere();
  const found = here.at((here.findIndex((each) => each.id === store.beacon) + step) % here.length);
  if (!found) return;
  update({ beacon: found.id, tool: "beacon" });
  $("canvas").focus();
  point([found.x, found.y]);
}

const tools = {
  beacon: {
    name: "Move", key: "v", hint: "Drag a beacon, or click it. N chooses the next, and the arrows move it.",
    click: (at) => update({ beacon: hit(at, ".pin")?.dataset.id ?? null }),
    grab(start) {
      const id = hit(start, ".pin")?.dataset.id;
      if (id == null) return null;
      update({ beacon: id });
      const { x, y } = chosen();
      const to = (at) => [x + at[0] - start[0], y + at[1] - start[1]];
      return {
        move: (at) => pinOf(id).setAttribute("transform", `translate(${to(at).join(" ")})`),
        drop: (at) => move(id, () => to(at)),
      };
    },
    nudge([dx, dy], isFine) {
      const id = chosen()?.id;
      const cm = isFine ? 10 : 50;
      const to = () => beaconsHere().filter((each) => each.id === id).flatMap(({ x, y }) => [x + dx * cm, y + dy * cm]);
      return id != null && move(id, to);
    },
  },
  add: {
    name: "Add", key: "a", hint: "Click where a beacon should hang.",
    click: (at) => change({ do: "add", points: [at] }),
  },
};

export function figures() {
  const { view, verdict, isVerdictStale } = store;
  if (!view.glance) return null;
  const isFresh = verdict && !isVerdictStale;
  const row = (id, words, quick) => {
    const figure = quick ?? verdict?.[id];
    const look = { id, "data-value": figure?.value, class: !quick && !isFresh && "stale" };
    return [html("dt", {}, words), html("dd", look, figure?.text ?? "…")];
  };
  return html("div", { class: "card" },
    html("h2", { id: "count" }, `${view.beacons.length} beacon${view.beacons.length > 1 ? "s" : ""}`),
    html("p", { id: "verdict", role: "status", title: isFresh && verdict.headline, class: isFresh ? (verdict.holds ? "holds" : "fails") : "stale" },
      isFresh ? (verdict.holds ? "The plan serves its purpose" : "The plan falls short") : "Checking…"),
    html("dl", {},
      !view.by_simulation && row("covered_share", "Covered in the model", view.glance.covered_share),
      row("heard_share", `Floor that hears ${view.min_beacons}`, view.glance.heard_share),
      row("error_p90_m", "9 positions in 10 within"),
      row("error_p90_up_to_m", "On site, up to"),
      verdict?.right_room_share !== null && [row("right_room_share", "Right room"), row("right_room_5s_share", "After five seconds")],
      view.levels.length > 1 && row("right_floor_share", "Right floor")),
    note("Simulated: test the site before relying on it."));
}

export const faults = () => warnings(store.isVerdictStale ? store.view.glance?.warnings ?? [] : store.verdict?.warnings ?? []);

function beaconCard() {
  const { id, room, mounting, height, pinned, existing } = chosen();
  return html("div", { class: "card" },
    html("h2", { class: "name" }, id),
    note(`${room || "No room name"}; ${mounting}, ${height.toFixed(2)} m up${existing ? "; installed" : ""}.`),
    html("div", { class: "row start" },
      html("button", { id: "pin", onclick: togglePin }, pinned ? "Unpin" : "Pin", html("kbd", {}, "p")),
      button("Delete", remove)));
}

function panel() {
  const { view } = store;
  const { accuracy, max_beacons } = view.settings;
  const ids = view.beacons.map((row) => row[0]);
  const pinned = view.beacons.filter((row) => row[4]).length;
  const setPurpose = (purpose) => set("Change the purpose", { purpose, ...Object.fromEntries(view.refused[purpose].map((key) => [key, null])) });
  return [
    html("h2", {}, "What to plan for"),
    field("Purpose", select("purpose", Object.entries(PURPOSES).map(([own, [words]]) => [own, words]), view.purpose, setPurpose)),
    note(PURPOSES[view.purpose][1]),
    !view.refused[view.purpose].includes("accuracy") && field("Accuracy, m", number("accuracy", accuracy, (own) => set("Change the accuracy", { accuracy: own }), { placeholder: "any" })),
    field("At most, beacons", number("budget", max_beacons, (own) => set("Change the budget", { max_beacons: own }), { placeholder: "any", step: 1 })),
    html("div", { class: "row start" },
      button(ids.length ? "Plan anew" : "Plan", () => change({ do: "plan" }), { id: "plan", class: !ids.length && "main" }),
      ids.length > 0 && [
        button("Mend", () => change({ do: "mend" }), { disabled: !pinned }),
        button(pinned < ids.length ? "Pin all" : "Unpin all", () => change({ do: "pin", ids, pinned: pinned < ids.length }), { id: "pin-all" }),
      ]),
    ids.length > 0 && note("Mend keeps the pinned beacons, and plans the rest anew. What you move or add is pinned."),
    figures(),
    chosen() && beaconCard(),
    faults(),
    ids.length > 0 && button("Next: results", () => update({ step: "results" }), { class: "main" }),
  ];
}

const keys = { Delete: remove, Backspace: remove, p: togglePin, n: () => next(1), N: () => next(-1) };
export const beacons = { name: "Beacons", tools, panel, draw: drawPlan, keys };
