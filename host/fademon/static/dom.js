// Builds elements. Strings only ever become text, never markup.

const SVG_NAMES = new Set(["svg", "path"]);

/** `h("p.caption", {title: "x", onclick: f}, "text", child)`. The attributes may be left out. */
export function h(selector, ...content) {
  const [name, ...classes] = selector.split(".");
  const element = SVG_NAMES.has(name)
    ? document.createElementNS("http://www.w3.org/2000/svg", name)
    : document.createElement(name);
  if (classes.length) element.classList.add(...classes);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (isPresent(value)) element.setAttribute(key, value === true ? "" : value);
  }
  element.append(...flatten(content));
  return element;
}

/**
 * Gives an element new children, touching only what differs, so that focus, selection and scroll
 * survive a live update. A kept element keeps its listeners: give it a `data-key` that changes
 * whenever they would.
 */
export function update(parent, ...content) {
  const wanted = flatten(content).map((each) => (each instanceof Node ? each : new Text(each)));
  const present = [...parent.childNodes];
  wanted.forEach((node, index) => {
    if (index < present.length) patch(present[index], node);
    else parent.append(node);
  });
  present.slice(wanted.length).forEach((node) => node.remove());
}

function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || old.dataset?.key !== fresh.dataset?.key) {
    old.replaceWith(fresh);
  } else if (old instanceof Text) {
    old.data = fresh.data;
  } else {
    for (const name of old.getAttributeNames()) {
      if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
    update(old, ...fresh.childNodes);
  }
}

const isPresent = (value) => value !== null && value !== undefined && value !== false;
const flatten = (content) =>
  content.flat(Infinity).filter((each) => isPresent(each) && each !== "");
