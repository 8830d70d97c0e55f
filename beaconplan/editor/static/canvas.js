// The drawing area: panning, zooming, and a pointer that the mouse or the arrow keys move.
// A tool may have click, hover, finish and cancel; and grab, which returns a drag's move and drop.

import { $ } from "./dom.js";

const element = $("canvas");
const DRAG_PX = 4;
let whole = [0, 0, 1, 1];
let box = whole;
let cursor = null;
let tool = {};

export const useTool = (own) => { tool = own; };
export const unitsAPixel = () => Math.max(box[2] / element.clientWidth, box[3] / element.clientHeight);

function show(next) {
  box = next;
  element.setAttribute("viewBox", box.join(" "));
  if (!element.clientWidth) return;
  element.style.setProperty("--pin", unitsAPixel());
  $("hatch").setAttribute("patternTransform", `scale(${unitsAPixel()})`);
}

export function fit(view = whole) {
  const [x, y, width, height] = whole = view;
  cursor = null;
  show([x, y - 0.05 * height, width, 1.05 * height]);
}

function zoom(factor, [x, y] = [box[0] + box[2] / 2, box[1] + box[3] / 2]) {
  const by = Math.min(Math.max(factor, whole[2] / 400 / box[2]), whole[2] * 4 / box[2]);
  show([x - (x - box[0]) * by, y - (y - box[1]) * by, box[2] * by, box[3] * by]);
}

function placeOf(event) {
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(element.getScreenCTM().inverse());
  return [x, y];
}

/** The topmost element of a kind at a place, or within a few pixels of it. */
export function hit([x, y], selector) {
  const at = new DOMPoint(x, y).matrixTransform(element.getScreenCTM());
  for (const reach of [0, 2, 4, 6]) {
    for (const [dx, dy] of reach ? [[1, 0], [-1, 0], [0, 1], [0, -1]] : [[0, 0]]) {
      const stack = document.elementsFromPoint(at.x + dx * reach, at.y + dy * reach);
      const found = stack.map((each) => each.closest(selector)).find(Boolean);
      if (found) return found;
    }
  }
  return null;
}

/** Put the keyboard's cross at a place, and keep that in view. */
export function point(place) {
  cursor = place;
  $("cursor").setAttribute("transform", `translate(${place.join(" ")})`);
  const over = [0, 1].map((i) => Math.min(place[i] - box[i], 0) + Math.max(place[i] - box[i] - box[i + 2], 0));
  show([box[0] + over[0], box[1] + over[1], box[2], box[3]]);
}

element.addEventListener("pointerdown", (down) => {
  if (down.button > 1) return;
  element.classList.remove("keyed");
  const start = placeOf(down);
  const drag = down.button === 0 && tool.grab?.(start);
  const listening = new AbortController();
  let hasMoved = false;
  const on = (name, handler) => element.addEventListener(name, handler, { signal: listening.signal });
  element.setPointerCapture(down.pointerId);
  on("pointermove", (event) => {
    hasMoved ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > DRAG_PX;
    if (!hasMoved) return;
    const [x, y] = placeOf(event);
    if (drag) drag.move([x, y]); else show([box[0] + start[0] - x, box[1] + start[1] - y, box[2], box[3]]);
  });
  on("pointercancel", () => listening.abort());
  on("pointerup", (event) => {
    listening.abort();
    if (hasMoved) drag?.drop?.(placeOf(event));
    else if (down.button === 0) tool.click?.(start);
  });
});
element.addEventListener("pointermove", (event) => event.buttons || tool.hover?.(placeOf(event)));
element.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(Math.max(-0.4, Math.min(0.4, event.deltaY / (event.ctrlKey ? 100 : 400)))), placeOf(event));
}, { passive: false });

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOMS = { "+": 0.7, "=": 0.7, "-": 1 / 0.7 };

element.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  element.classList.add("keyed");
  if (!cursor) point([box[0] + box[2] / 2, box[1] + box[3] / 2]);
  const way = ARROWS[event.key];
  if (way && tool.nudge?.(way, event.shiftKey)) { /* The tool has moved its own thing. */ }
  else if (way) {
    point(cursor.map((at, i) => at + way[i] * (event.shiftKey ? 2 : 16) * unitsAPixel()));
    tool.hover?.(cursor);
  } else if (event.key === "Enter" || event.key === " ") tool.click?.(cursor);
  else if (event.key in ZOOMS) zoom(ZOOMS[event.key], cursor);
  else if (event.key === "0") fit();
  else return;
  event.preventDefault();
});

for (const each of $("zoom").children) {
  each.addEventListener("click", () => (Number(each.dataset.zoom) ? zoom(Number(each.dataset.zoom)) : fit()));
}
new ResizeObserver(() => show(box)).observe($("viewer"));
