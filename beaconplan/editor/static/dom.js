// Make elements. Text always goes in as text, so that a name from a model is never markup.

export const $ = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value === true) element.setAttribute(key, "");
    else if (value !== false && value != null) element.setAttribute(key, value);
  }
  fill(element, children);
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replace an element's children. Lists are flattened, and what is false or missing is left out. */
export function fill(element, ...children) {
  const all = document.createDocumentFragment();
  for (const child of children.flat(Infinity)) if (child || child === 0) all.append(child);
  element.replaceChildren(all);
}

export const button = (text, onclick, attributes = {}) =>
  html("button", { id: `do-${String(text).replace(/\W+/g, "-")}`, onclick, ...attributes }, text);

/** A list to choose from. Each option is a value and its words. */
export const select = (id, options, value, chosen, attributes = {}) =>
  html("select", { id, onchange: (event) => chosen(event.target.value), ...attributes },
    options.map(([own, words]) => html("option", { value: own, selected: String(own) === String(value) }, words)));

export const field = (words, control) => html("label", {}, html("span", { class: "name" }, words), control);

export const number = (id, value, changed, attributes = {}) =>
  html("input", {
    id, type: "number", step: "any", min: 0, value, ...attributes,
    onchange: ({ target }) => changed(target.value === "" ? null : target.valueAsNumber),
  });

export const note = (...words) => html("p", { class: "note name" }, words);

export const spaced = (name) => name.replaceAll("_", " ");

export const warnings = (list) =>
  html("ul", {}, list.map((each) => html("li", { class: "warning", "data-code": each.code, title: each.whole }, each.text)));
