const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("data").textContent);

// Strings among the children become text nodes, so a name is never read as markup.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function figure(source, ...caption) {
  const picture = element("img", { src: source, alt: "" });
  const link = element("a", { href: source, target: "_blank", title: "Open at full size" }, picture);
  return element("figure", {}, link, element("figcaption", {}, ...caption));
}

function showView() {
  const rating = location.hash === "#rate";
  byId("compare-view").hidden = rating;
  byId("rate-view").hidden = !rating;
}

addEventListener("hashchange", showView);
showView();
