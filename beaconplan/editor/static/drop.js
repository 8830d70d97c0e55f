// Take files that are dropped or chosen, and send them to the editor's folder.

import { $ } from "./dom.js";
import { busy, call, change, say, store } from "./store.js";

/** Each file in or under a dropped entry, with its name from there. */
async function filesOf(entry, start = "") {
  if (entry.isFile) return [[start + entry.name, await new Promise((done, failed) => entry.file(done, failed))]];
  const reader = entry.createReader();
  const found = [];
  for (let some; (some = await new Promise((done, failed) => reader.readEntries(done, failed))).length;) {
    for (const each of some) found.push(...await filesOf(each, `${start}${entry.name}/`));
  }
  return found;
}

function ask() {
  const dialog = $("ask");
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((done) => dialog.addEventListener("close", () => done(dialog.returnValue), { once: true }));
}

async function open(files) {
  if (!files.length) return;
  const { most_bytes, levels } = store.view;
  if (files.reduce((sum, [, file]) => sum + file.size, 0) > most_bytes) {
    return say(`the files are over the limit of ${most_bytes / 1e6} MB: raise max_file_mb in the settings`);
  }
  const way = levels.length ? await ask() : "open";
  const drop = [...crypto.getRandomValues(new Uint8Array(6))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  try {
    for (const [name, body] of way ? files : []) {
      await busy(call(`drop/${drop}?name=${encodeURIComponent(name)}`, { method: "PUT", body }), "Copying");
    }
    if (way) await change({ do: way, name: drop });
  } catch (error) {
    say(error.message);
  }
}

export const chooseFiles = () => $("files").click();

for (const each of $("ask").querySelectorAll("button")) each.addEventListener("click", () => $("ask").close(each.value));
$("choose").addEventListener("click", chooseFiles);
$("files").addEventListener("change", ({ target }) => {
  const files = [...target.files].map((file) => [file.name, file]);
  target.value = "";
  open(files);
});
addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", async (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? filesOf(entry) : [[file.name, file]];
  });
  open((await Promise.all(found)).flat());
});
