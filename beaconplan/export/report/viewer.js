"use strict";

/** The path of a beacon's reach, from rows of pixels: row, first column, end column. */
function reachPath({ reach, step }) {
  const bytes = Uint8Array.from(atob(reach), (letter) => letter.charCodeAt(0));
  const view = new DataView(bytes.buffer);
  let path = "";
  for (let at = 0; at < bytes.length; at += 6) {
    const [row, first, end] = [0, 2, 4].map((offset) => view.getUint16(at + offset, true));
    path += `M${first} ${row}H${end}v${step}H${first}z`;
  }
  return path;
}

/** Let a level's beacons be chosen. Returns the function that chooses one, or none with -1. */
function addChoosing(level) {
  const all = (selector) => [...level.querySelectorAll(selector)];
  const [pins, cards, rows] = [".pin", "aside dl", ".schedule tbody tr"].map(all);
  const reach = level.querySelector(".reach");

  function choose(index) {
    pins.forEach((pin, i) => {
      pin.classList.toggle("chosen", i === index);
      rows[i].classList.toggle("chosen", i === index);
      cards[i].hidden = i !== index;
    });
    const data = pins[index]?.dataset;
    level.classList.toggle("choosing", Boolean(data?.reach));
    reach.setAttribute("d", data?.reach ? reachPath(data) : "");
    if (data?.reach) reach.setAttribute("transform", all(".map")[data.map].getAttribute("transform"));
  }

  rows.forEach((row, i) =>
    row.addEventListener("click", () => {
      choose(i);
      level.querySelector(".plan").scrollIntoView({ block: "nearest" });
    }),
  );
  level.addEventListener("keydown", (event) => {
    if (event.key === "Enter") choose(pins.indexOf(event.target));
    if (event.key === "Escape") choose(-1);
  });
  return (target) => choose(pins.indexOf(target.closest(".pin")));
}

/** Zoom by wheel, pinch, buttons or keys, and pan by dragging. A tap goes to `onTap`. */
function addZooming(level, onTap) {
  const svg = level.querySelector(".plan");
  const whole = svg.getAttribute("viewBox").split(" ").map(Number);
  const pointers = new Map();
  let box = whole;
  let travelled = 0;

  function show(next) {
    box = next;
    svg.setAttribute("viewBox", box.join(" "));
    // While all is shown, a finger on the plan scrolls the page.
    svg.classList.toggle("zoomed", box[2] < whole[2]);
    const perPixel = Math.max(box[2] / svg.clientWidth, box[3] / svg.clientHeight);
    // In a wide view of a large floor, pins shrink so that they do not hide it.
    if (Number.isFinite(perPixel)) svg.style.setProperty("--pin", Math.min(perPixel, 12 + perPixel / 4));
  }
  const at = (x, y) => new DOMPoint(x, y).matrixTransform(svg.getScreenCTM().inverse());
  const pan = (x, y) => show([box[0] + x, box[1] + y, box[2], box[3]]);

  function zoom(factor, point = { x: box[0] + box[2] / 2, y: box[1] + box[3] / 2 }) {
    const by = Math.min(Math.max(box[2] * factor, 200), whole[2] * 1.5) / box[2];
    show([point.x + (box[0] - point.x) * by, point.y + (box[1] - point.y) * by, box[2] * by, box[3] * by]);
  }

  svg.addEventListener("wheel", (event) => {
    // Zoomed out, the wheel scrolls the page on.
    if (event.deltaY > 0 && box[2] >= whole[2]) return;
    event.preventDefault();
    zoom(Math.exp(Math.max(-0.3, Math.min(0.3, event.deltaY / 200))), at(event.clientX, event.clientY));
  }, { passive: false });
  svg.addEventListener("pointerdown", (event) => {
    pointers.set(event.pointerId, event);
    travelled = 0;
  });
  addEventListener("pointermove", (event) => {
    const before = pointers.get(event.pointerId);
    if (!before) return;
    const other = [...pointers.values()].find((each) => each !== before);
    const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    const [from, to] = [before, event].map((each) => at(each.clientX, each.clientY));
    if (other) zoom(apart(before, other) / (apart(event, other) || 1), at(other.clientX, other.clientY));
    else pan(from.x - to.x, from.y - to.y);
    travelled += apart(before, event);
    pointers.set(event.pointerId, event);
  });
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, (event) => pointers.delete(event.pointerId));
  svg.addEventListener("click", (event) => travelled < 5 && onTap(event.target));
  svg.addEventListener("keydown", (event) => {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    const factor = { "+": 0.6, "-": 1.667 }[event.key];
    if (way) pan((way[0] * box[2]) / 8, (way[1] * box[3]) / 8);
    if (factor) zoom(factor);
    if (way || factor) event.preventDefault();
  });
  for (const button of level.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => (+button.dataset.zoom ? zoom(+button.dataset.zoom) : show(whole)));
  }
  new ResizeObserver(() => show(box)).observe(svg.parentElement);
  addEventListener("beforeprint", () => {
    show(whole);
    onTap(svg);
  });
}

const levels = [...document.querySelectorAll(".level")];
levels.forEach((level) => addZooming(level, addChoosing(level)));
levels[0].classList.add("shown");
document.body.classList.add("live");
document.querySelector("nav").addEventListener("change", ({ target }) => {
  if (target.name === "mode") document.body.dataset.mode = target.value;
  else levels.forEach((level, index) => level.classList.toggle("shown", index === +target.value));
});
