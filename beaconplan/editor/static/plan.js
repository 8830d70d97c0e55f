// Draw a level, its map and its beacons from what the server sends.

import { $, fill, html, spaced, svg } from "./dom.js";
import { store } from "./store.js";

const ZONES = { skip: "left out by you", "no-mount": "no beacons here", require: "more beacons heard" };
const drawn = {};

/** Fill a group only if what it shows has changed: a large floor has thousands of walls. */
export function layer(id, shows, make) {
  if (drawn[id] !== shows) fill($(id), shows && make());
  drawn[id] = shows;
}

const titled = (attributes, words) => svg("path", attributes, svg("title", {}, words));

const picture = ({ matrix, columns, rows, png }) =>
  svg("image", { transform: `matrix(${matrix})`, width: columns, height: rows, href: `data:image/png;base64,${png}` });

export const beaconsHere = () =>
  store.view.beacons
    .filter((row) => row[1] === store.level)
    .map(([id, , x, y, pinned, existing, mounting, height, room]) => ({ id, x, y, pinned, existing, mounting, height, room }));

function shownMap() {
  if (store.step === "building" || store.map === "none") return null;
  if (store.map === "error") return store.verdict?.level === store.level ? store.verdict.map : null;
  return store.view.glance?.map;
}

export function drawPlan() {
  const { sheet, view } = store;
  layer("under", sheet, () => [
    sheet.backdrop && picture(sheet.backdrop),
    sheet.rooms.map(([d, name, area]) => titled({ d, class: `floor${sheet.backdrop ? " on-drawing" : ""}` }, `${name} ${area} m²`)),
  ]);
  const map = shownMap();
  layer("maps", map, () => map.images.map(picture));
  layer("over", sheet, () => [
    sheet.left_out.map(([d, name, why]) => titled({ d, class: "left-out" }, `${name} is left out: ${why}`)),
    sheet.doubts.map(({ path, text }) => titled({ d: path, class: "doubt" }, text)),
    sheet.zones.map(([d, kind]) => titled({ d, class: `zone ${kind}` }, ZONES[kind])),
    sheet.transitions.map(([d, words]) => titled({ d, class: "transition" }, words)),
    sheet.walls.map(([d, material, guessed], index) =>
      svg("path", { d, class: `wall${guessed ? " guessed" : ""}`, color: view.materials[material], "data-wall": index })),
    svg("path", { d: sheet.other, class: "other" }),
    svg("g", { class: "rooms" }, !sheet.backdrop && sheet.names.map(({ x, y, size, lines }) =>
      svg("text", { y, "font-size": size }, lines.map((words, i) => svg("tspan", { x, dy: i ? "1.2em" : "0.35em" }, words))))),
  ]);
  layer("pins", view, () => beaconsHere().map(pin));
  for (const each of document.querySelectorAll(".chosen")) each.classList.remove("chosen");
  for (const each of chosenWalls()) each.classList.add("chosen");
  pinOf(store.beacon)?.classList.add("chosen");
  fill($("legend"), legend(map));
}

export const pinOf = (id) => id != null ? [...$("pins").children].find((each) => each.dataset.id === id) : null;

function chosenWalls() {
  if (store.wall == null) return [];
  const { walls } = store.sheet;
  const type = store.drawn.whole_type && walls[store.wall][4];
  return [...document.querySelectorAll("[data-wall]")].filter((_, i) => i === store.wall || (type && walls[i][4] === type));
}

function pin({ id, x, y, pinned, existing, mounting }) {
  const number = id.match(/^B\d+-0*(\d+)$/)?.[1] ?? id;
  const isLong = number.length > 3;
  const look = `pin${pinned ? " pinned" : ""}${existing ? " existing" : ""}`;
  return svg("g", { class: look, transform: `translate(${x} ${y})`, "data-id": id },
    svg("g", {},
      mounting === "wall" ? svg("rect", { x: -8, y: -8, width: 16, height: 16, rx: 2 }) : svg("circle", { r: 9 }),
      svg("text", { y: isLong ? 20 : 3.3, class: isLong && "long" }, number)));
}

export function key(look, words, colour) {
  const mark = html("i", { class: look });
  if (colour) mark.style.background = colour;
  return html("span", {}, mark, words);
}

function legend(map) {
  const { sheet, view } = store;
  const distinct = (rows, at) => [...new Set(rows.map((row) => row[at]))];
  const zones = distinct(sheet.zones, 1).map((kind) => key(`zone ${kind}`, ZONES[kind]));
  const ways = sheet.transitions.length > 0 && key("transition", "stair, lift or entrance");
  if (map) return [map.legend.map(([colour, words]) => key("", words, colour)), key("dot", "beacon", "#d9530a"), key("dot", "pinned", "#22252b"), ways, zones];
  return [
    distinct(sheet.walls, 1).map((name) => key("line", spaced(name), view.materials[name])),
    sheet.walls.some((wall) => wall[2]) && key("guessed", "material guessed"),
    sheet.left_out.length > 0 && key("left-out", "not read as floor"),
    sheet.doubts.length > 0 && key("doubt", "in doubt"),
    ways,
    zones,
  ];
}
