// The step in which a drawing's pages, regions, scale and layers are chosen.

import { fit, hit } from "./canvas.js";
import { $, button, field, fill, html, note, number, select, spaced, svg } from "./dom.js";
import { rectangle, twoPoints } from "./gestures.js";
import { key, layer } from "./plan.js";
import { busy, call, change, say, set, store, update } from "./store.js";

const WIDTH = 2000;
const UNITS_M = { m: 1, cm: 0.01, mm: 0.001, ft: 0.3048, in: 0.0254 };
let asked = null;
let unit = "m";

const perUnit = () => WIDTH / (store.page.region[2] - store.page.region[0]);
const height = () => (store.page.region[3] - store.page.region[1]) * perUnit();

function inUnits([x, y]) {
  const [west, south, , north] = store.page.region;
  return [west + x / perUnit(), store.page.y_down ? south + y / perUnit() : north - y / perUnit()];
}

function onPage([x0, y0, x1, y1]) {
  const [west, south, , north] = store.page.region;
  const [top, bottom] = store.page.y_down ? [y0 - south, y1 - south] : [north - y1, north - y0];
  return [[x0 - west, top], [x1 - west, bottom]].map((corner) => corner.map((at) => at * perUnit()));
}

const setLevels = (words, storey) => set(words, { storey, page: null, region: null });

/** Add a level. Where each file is a level, say instead which part of this file is it. */
function addLevel(region) {
  const { files, storeys, settings } = store.view;
  const own = { page: store.page.page ?? undefined, region };
  if (files.length === 1) return setLevels("Add a level", [...storeys.filter((each) => each.page || each.region), own]);
  return setLevels("Choose a region", files.map((_, i) => ({ ...settings.storey?.[i], ...(i === store.file && own) })));
}

function viewsHere() {
  const { drawings, files, storeys } = store.view;
  const isHere = (each) => (each.page ?? store.page.page) === store.page.page;
  const found = (drawings?.candidates ?? []).filter((each) => each.file === files[store.file].name && isHere(each));
  const given = storeys.filter((each, i) => each.region && isHere(each) && (files.length === 1 || i === store.file));
  return drawings ? found : given.map(({ region, name }) => ({ region, level: name ?? "level" }));
}

const tools = {
  view: {
    name: "Look", key: "v", hint: "Orange boxes are levels. Click a dashed one to make it a level too.",
    click(at) {
      const found = hit(at, ".view.unused");
      if (found) addLevel(viewsHere()[found.dataset.view].region);
    },
  },
  region: {
    name: "Draw a level's region", key: "r", hint: "Drag a box around one floor plan, or click two of its corners.",
    ...twoPoints((points) => addLevel(points.flatMap(inUnits).map((at) => Number(at.toPrecision(9)))), rectangle),
  },
  scale: {
    name: "Set the scale", key: "s", hint: "Click both ends of a length that you know. A long one is best.",
    ...twoPoints((points) => {
      update({ measured: points });
      $("length").focus();
    }),
  },
};

function draw() {
  const { view, file, pageNumber } = store;
  const wanted = JSON.stringify([view.files, view.drop, file, pageNumber]);
  if (asked !== wanted) {
    asked = wanted;
    store.page = null;
    busy(call(`page/${file}/${pageNumber}`), "Drawing the page").then((page) => {
      if (asked !== wanted) return;
      update({ page, measured: null });
      if (store.step === "drawing") fit(wholePage());
    }, (error) => say(error.message));
  }
  const { page } = store;
  layer("under", page, () => svg("image", { class: "page", width: WIDTH, height: height(), preserveAspectRatio: "none", href: `data:image/png;base64,${page.png}` }));
  layer("maps", null);
  layer("pins", null);
  layer("over", page && {}, () => viewsHere().map(({ region, level, reason }, index) => [
    svg("path", { d: rectangle(onPage(region)), class: `view${level ? "" : " unused"}`, "data-view": index }, svg("title", {}, reason)),
    svg("g", { transform: `translate(${onPage(region)[0].join(" ")})` }, svg("text", { class: "tag", x: 2, y: -5 }, level ?? "left out")),
  ]));
  if (store.measured) fill($("sketch"), svg("path", { d: `M${store.measured.flat().join(" ")}` }));
  fill($("legend"), key("zone", "level"), key("zone skip", "found, and left out"));
}

const wholePage = () => store.page && [-20, -20, WIDTH + 40, height() + 40];

function where() {
  const { files } = store.view;
  const pages = Array.from({ length: store.page?.pages ?? store.pageNumber }, (_, i) => [i + 1, `Page ${i + 1}`]);
  return [
    files.length > 1 && select("file", files.map((each, i) => [i, each.name]), store.file, (file) => update({ file: Number(file), pageNumber: 1 }), { "aria-label": "File" }),
    pages.length > 1 && select("page", pages, store.pageNumber, (own) => update({ pageNumber: Number(own) }), { "aria-label": "Page" }),
  ];
}

function scaleCard() {
  const [a, b] = store.measured.map(inUnits);
  const give = async (event) => {
    event.preventDefault();
    const scale = $("length").valueAsNumber * UNITS_M[unit] / Math.hypot(a[0] - b[0], a[1] - b[1]);
    if (await set("Set the scale", { scale: Number(scale.toPrecision(6)), plot_scale: null })) update({ measured: null, tool: "view" });
  };
  return html("form", { class: "card", onsubmit: give }, html("h2", {}, "How long is that in the building?"),
    html("div", { class: "row" },
      html("input", { id: "length", type: "number", step: "any", min: 0.001, required: true, "aria-label": "Length", size: 6 }),
      select("unit", Object.keys(UNITS_M).map((own) => [own, own]), unit, (own) => { unit = own; }, { "aria-label": "Unit" }),
      html("button", { id: "set-scale", class: "main" }, "Set")));
}

function levels() {
  const { storeys, files } = store.view;
  const canOrder = files.length === 1 && storeys.every((each) => each.page || each.region);
  const plain = (tables) => tables.map(({ elevation, ...rest }) => rest);
  const swapped = (i) => setLevels("Reorder the levels", plain(storeys.toSpliced(i, 2, storeys[i + 1], storeys[i])));
  const small = (id, sign, words, onclick, disabled) => button(sign, onclick, { id, class: "small", "aria-label": words, title: words, disabled });
  return html("ul", { id: "storeys" }, storeys.map((each, i) => html("li", { class: "row" },
    html("input", { id: `name-${i}`, type: "text", value: each.name, placeholder: each.page ? `Page ${each.page}` : "Region", "aria-label": "Name of the level", disabled: !store.view.levels.length, onchange: ({ target }) => change({ do: "rename", level: i, name: target.value }) }),
    each.page && button(`p. ${each.page}`, () => update({ pageNumber: each.page }), { id: `page-${i}`, class: "small", title: "Show this page" }),
    canOrder && [
      small(`up-${i}`, "↑", "One floor higher", () => swapped(i), i === storeys.length - 1),
      small(`down-${i}`, "↓", "One floor lower", () => swapped(i - 1), i === 0),
      small(`drop-${i}`, "×", "This is no level", () => setLevels("Remove a level", storeys.toSpliced(i, 1))),
    ])).reverse());
}

function layers() {
  const { drawings, settings, layer_classes, materials } = store.view;
  const read = drawings?.layers ?? (store.page?.layers ?? []).map((name) => ({ name, kind: "", reason: "" }));
  const options = [["", "as found"], ...layer_classes.map((own) => [own, own]),
    ...Object.keys(materials).filter((own) => !layer_classes.includes(own) && own !== "open").map((own) => [own, `wall: ${spaced(own)}`])];
  const give = (name, kind) => set("Class a layer", { layers: Object.fromEntries(Object.entries({ ...settings.layers, [name]: kind }).filter(([, own]) => own)) });
  return read.length > 0 && [html("h2", {}, "Layers"), read.toSorted((a, b) => a.name.localeCompare(b.name)).map(({ name, kind, reason }, i) =>
    html("div", { title: reason }, field(name, select(`layer-${i}`, options, settings.layers?.[name] ?? kind, (own) => give(name, own), { "data-layer": name }))))];
}

function panel() {
  const { view, page } = store;
  const { scale, plot_scale } = view.settings;
  return [
    store.measured && scaleCard(),
    view.unread && [html("h2", {}, "No building was read yet"), html("p", { id: "unread", class: "warning" }, view.unread), note("Set the scale, draw a region or class the layers here.")],
    html("h2", {}, "Scale"),
    view.drawings ? view.drawings.scales.map((words) => note(words)) : scale && note(`${scale} m a unit, as given`),
    view.files[store.file].name.toLowerCase().endsWith(".pdf") && field("Or the sheet is at 1 :", number("plot-scale", plot_scale, (own) => set("Set the scale", { plot_scale: own, scale: null }))),
    scale && button("Forget the measured scale", () => set("Set the scale", { scale: null })),
    view.storeys.length > 0 && html("h2", {}, "Levels, the top one first"),
    view.drawings?.question && [
      html("p", { id: "unclear", class: "warning" }, "The drawing does not say which plans are floors, or in what order. Put this list right, or confirm it."),
      button("These are the levels", () => setLevels("Confirm the levels", view.storeys), { class: "main" }),
    ],
    levels(),
    html("div", { class: "row start" },
      page?.pages > 1 && button("Add this page", () => addLevel(undefined)),
      view.levels.length > 0 && button("Next: building", () => update({ step: "building" }), { class: !view.drawings?.question && "main" })),
    layers(),
  ];
}

export const drawing = { name: "Drawing", tools, panel, draw, where, whole: wholePage };
