// What the page knows, and its talk with the server. Every figure comes from there.

import { $ } from "./dom.js";

export const store = {
  view: null, sheet: null, verdict: null, isVerdictStale: true, written: null,
  step: "building", tool: "pick", level: 0, map: "heard",
  wall: null, beacon: null, measured: null,
  file: 0, pageNumber: 1, page: null,
  drawn: { material: "drywall", thickness: 0.1, kind: "no-mount", min_beacons: 4, whole_type: false },
};

let render = () => {};
export const onChange = (listener) => { render = listener; };

export function update(values = {}) {
  Object.assign(store, values);
  render();
}

export function say(text) {
  $("message").hidden = !text;
  $("message").firstElementChild.textContent = text && `Error: ${text}`;
}

export async function call(path, options) {
  let answer;
  try {
    answer = await fetch(path, options);
  } catch {
    throw new Error("the editor has ended. Your edits are saved: run the same command again");
  }
  if (answer.ok) return answer.json();
  const isOurs = answer.headers.get("content-type")?.includes("json");
  throw new Error(isOurs ? (await answer.json()).error : "open the address that the editor printed last");
}

/** Show progress while work goes on, unless it is over in a moment. */
export async function busy(work, words = "Working") {
  let isOver = false;
  const watch = async () => {
    const now = await call("progress").catch(() => null);
    if (isOver) return;
    $("busy").hidden = false;
    $("doing").textContent = `${now?.step ?? words}…`;
    $("stop").hidden = !now?.can_stop;
    if (now?.share) $("share").value = now.share; else $("share").removeAttribute("value");
    setTimeout(watch, 400);
  };
  setTimeout(() => isOver || watch(), 500);
  try {
    return await work;
  } finally {
    isOver = $("busy").hidden = true;
  }
}

let queue = Promise.resolve();
let waiting = 0;

/** Ask for a change, after those before it. Resolves to whether it was made. */
export function change(asked) {
  const level = store.level;
  document.body.dataset.waiting = ++waiting;
  queue = queue.then(async () => {
    try {
      const request = typeof asked === "function" ? asked() : asked;
      const body = JSON.stringify({ level, sheet_key: store.view?.sheet_key ?? "", ...request });
      take(await busy(call("change", { method: "POST", body })), request.do);
      return true;
    } catch (error) {
      say(error.message);
      return false;
    } finally {
      document.body.dataset.waiting = --waiting;
      render();
    }
  });
  return queue;
}

export const set = (name, settings) => change({ do: "settings", name, settings });

function take(view, done) {
  say(view.message);
  const isOther = JSON.stringify([view.files, view.drop]) !== JSON.stringify([store.view?.files, store.view?.drop]);
  if (isOther) Object.assign(store, { file: 0, pageNumber: view.storeys[0]?.page ?? 1, page: null, measured: null });
  if (view.sheet || !view.levels.length) Object.assign(store, { sheet: view.sheet, wall: null });
  if (done !== "look") store.written = view.written;
  Object.assign(store, { view, level: view.level ?? 0 });
  if (!view.glance) store.verdict = null;
  else if (done !== "write") judge();
}

let round = 0;
let isJudging = false;

/** Fetch the slower figures. Only the answer for the latest layout is shown. */
async function judge() {
  round += 1;
  store.isVerdictStale = true;
  if (isJudging) return;
  isJudging = true;
  try {
    for (let own = null; own !== round;) {
      own = round;
      const level = store.level;
      const verdict = await call(`verdict/${level}`);
      if (own === round) update({ verdict: verdict && { ...verdict, level }, isVerdictStale: false });
    }
  } catch (error) {
    say(error.message);
  } finally {
    isJudging = false;
  }
}
