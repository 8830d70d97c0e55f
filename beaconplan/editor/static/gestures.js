// Ways of pointing that several tools share. Each works by clicks alone, and so by keyboard.

import { unitsAPixel } from "./canvas.js";
import { $, fill, svg } from "./dom.js";

const line = (points) => `M${points.map((point) => point.join(" ")).join("L")}h0`;
export const rectangle = ([[x0, y0], [x1, y1]]) => `M${x0} ${y0}H${x1}V${y1}H${x0}z`;
const sketch = (d) => fill($("sketch"), d && svg("path", { d }));
const isNear = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) < 7 * unitsAPixel();

/** Two points: by dragging, or by two clicks. */
export function twoPoints(done, shape = line) {
  let first = null;
  const finish = (start, end) => {
    first = null;
    sketch(null);
    if (start.join() !== end.join()) done([start, end]);
  };
  return {
    grab: (start) => !first && { move: (at) => sketch(shape([start, at])), drop: (at) => finish(start, at) },
    click: (at) => (first ? finish(first, at) : sketch(shape([first = at, at]))),
    hover: (at) => first && sketch(shape([first, at])),
    cancel: () => { first = null; sketch(null); },
  };
}

/** A line or an outline, corner by corner. A click on the last or the first corner ends it. */
export function corners(least, done) {
  let points = [];
  const cancel = () => { points = []; sketch(null); };
  const square = (at) => {
    const last = points.at(-1);
    if (!last) return at;
    const [dx, dy] = [0, 1].map((i) => Math.abs(at[i] - last[i]));
    return dx < 0.04 * dy ? [last[0], at[1]] : dy < 0.04 * dx ? [at[0], last[1]] : at;
  };
  return {
    cancel,
    hover: (at) => points.length && sketch(line([...points, square(at)]) + (least > 2 ? "z" : "")),
    click(at) {
      const closes = points.length > 2 && isNear(at, points[0]);
      if (closes || (points.length && (isNear(at, points.at(-1)) || isNear(square(at), points.at(-1))))) {
        if (points.length < least) return;
        done(closes && least === 2 ? [...points, points[0]] : points);
        cancel();
      } else {
        points.push(square(at));
        sketch(line(points));
      }
    },
  };
}
