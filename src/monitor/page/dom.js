// Draws by changing only what differs, so that selection, focus and scroll survive. A string is always text.

/** Describes an element: `h("td.number", {title: "…"}, "text")`. Null, false and "" draw nothing. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const props = rest[0]?.constructor === Object && !rest[0].tag ? rest.shift() : {};
  return { tag, className: classes.join(" "), props, children: rest };
}

const drawn = new WeakMap();

/** Makes these the children of `parent`. An element with a `key` keeps its node when its neighbours come and go. */
export function draw(parent, ...children) {
  const wanted = children.flat(Infinity).filter((child) => child || child === 0);
  const before = drawn.get(parent) ?? new Map();
  const after = new Map();
  const repeats = new Map();
  for (const child of wanted) {
    const kind = child.tag ? `${child.tag} ${child.props.key ?? ""}` : "text";
    repeats.set(kind, (repeats.get(kind) ?? 0) + 1);
    const key = `${repeats.get(kind)} ${kind}`;
    const node = before.get(key) ?? (child.tag ? document.createElement(child.tag) : new Text());
    update(node, child);
    after.set(key, node);
  }
  if (!drawn.has(parent)) parent.replaceChildren();
  for (const [key, node] of before) if (!after.has(key)) node.remove();
  let next = parent.firstChild;
  for (const node of after.values()) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
  drawn.set(parent, after);
}

function update(node, child) {
  if (!child.tag) {
    if (node.data !== String(child)) node.data = child;
    return;
  }
  const { title = "", style, onclick } = child.props;
  if (node.className !== child.className) node.className = child.className;
  if (node.title !== title) node.title = title;
  if (style) Object.assign(node.style, style);
  if (onclick) node.onclick = onclick;
  draw(node, child.children);
}

export const byId = (id) => document.getElementById(id);

/** A state as a shape and a word, so that it needs no colour. `level` is good, warn, bad or unknown. */
export const badge = (level, word) => h(`span.badge.${level}`, word);

const MOST_ADDED = 1000;
const limits = new Map();

/** The items that fit, in their order unless problems must come first to be seen, and a button for more. */
export function limited(name, items, usual, isProblem = () => false) {
  const limit = limits.get(name) ?? usual;
  if (items.length <= limit) return [items, null];
  const shown = [...items.filter(isProblem), ...items.filter((item) => !isProblem(item))].slice(0, limit);
  const left = items.length - limit;
  const onclick = () => {
    limits.set(name, limit + MOST_ADDED);
    document.dispatchEvent(new Event("redraw"));
  };
  const words = left > MOST_ADDED ? `${MOST_ADDED.toLocaleString("en-GB")} more of ` : "";
  return [shown, h("button", { onclick }, `Show ${words}the other ${left.toLocaleString("en-GB")}`)];
}
