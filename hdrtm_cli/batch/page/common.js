const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// Strings among the children become text nodes, so a name is never read as markup.
function element(tag, attributes, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node[name] = value;
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

// A thumbnail that opens, or words in its place; then its name, and a figure or status beside that.
function card({ name, thumbnail, absent = "Failed", aside = "", open }, ...below) {
  const print = thumbnail
    ? element(
        "button",
        { class: "print", "aria-label": `Open ${name}`, onclick: open },
        element("img", { loading: "lazy", decoding: "async", alt: "", src: thumbnail }),
      )
    : element("div", { class: "print" }, absent);
  const caption = element(
    "figcaption",
    {},
    element("span", {}, name),
    element("span", { class: "faint" }, aside),
  );
  const failed = !thumbnail && absent === "Failed";
  return element("figure", { class: failed ? "card failed" : "card" }, print, caption, ...below);
}

function remarks({ error, warnings = [] }) {
  const lines = warnings.map((text) => element("p", { class: "remark" }, text));
  return error ? [element("p", { class: "remark failure" }, error), ...lines] : lines;
}

// Runs the action for a key, such as "z" or "Shift+ArrowUp", and leaves the browser its shortcuts.
function actOnKey(event, actions) {
  const name = event.key.length === 1 ? event.key.toLowerCase() : `${event.shiftKey ? "Shift+" : ""}${event.key}`;
  if (event.ctrlKey || event.metaKey || event.altKey || !actions[name]) return;
  event.preventDefault();
  event.stopPropagation();
  actions[name]();
}

// Arrow keys move among a sheet's thumbnails, by where they lie on the page.
function walkWithArrows(sheet) {
  function walk(across, down) {
    const prints = [...sheet.querySelectorAll("button.print")];
    const at = prints.indexOf(document.activeElement);
    if (at < 0 || across) return prints[at < 0 ? 0 : at + across]?.focus();
    const from = prints[at].getBoundingClientRect();
    const distance = (print) => {
      const { x, y } = print.getBoundingClientRect();
      return (y - from.y) * down > 1 ? Math.hypot(x - from.x, y - from.y) : Infinity;
    };
    const nearby = prints.slice(Math.max(0, at - 30), at + 30); // measuring one lays it out
    const [nearest] = nearby.map((print) => [distance(print), print]).sort((a, b) => a[0] - b[0]);
    if (nearest[0] < Infinity) nearest[1].focus();
  }
  addEventListener("keydown", (event) => {
    if (sheet.hidden || byId("viewer").open) return;
    const sideways = { ArrowLeft: () => walk(-1, 0), ArrowRight: () => walk(1, 0) };
    const upright = { ArrowUp: () => walk(0, -1), ArrowDown: () => walk(0, 1) };
    actOnKey(event, sheet.contains(event.target) ? { ...sideways, ...upright } : sideways);
  });
}
