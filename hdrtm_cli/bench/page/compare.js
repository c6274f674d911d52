function drawTable() {
  const row = (cells, index) =>
    element("tr", {}, ...cells.map((cell) => element(index ? "td" : "th", {}, cell)));
  byId("scores").append(...report.table.map(row));
  byId("notes").append(...report.notes.map((note) => element("p", { className: "note" }, note)));
}

function drawPlot(points) {
  const plot = byId("plot");
  if (!points.length) return plot.remove();
  const draw = (tag, attributes, text = "") => {
    const node = document.createElementNS(plot.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    plot.append(node);
  };
  const times = points.map((point) => Math.log2(point.seconds));
  const scores = points.map((point) => point.tmqi * 20);
  const [fastest, slowest] = [Math.ceil(Math.min(...times)) - 1, Math.floor(Math.max(...times)) + 1];
  const [worst, best] = [Math.ceil(Math.min(...scores)) - 1, Math.floor(Math.max(...scores)) + 1];
  const x = (time) => 56 + (480 * (time - fastest)) / (slowest - fastest);
  const y = (score) => 276 - (250 * (score - worst)) / (best - worst);

  for (let time = fastest; time <= slowest; time++) {
    draw("line", { x1: x(time), x2: x(time), y1: y(worst), y2: y(best) });
    draw("text", { x: x(time), y: 294, "text-anchor": "middle" }, +(2 ** time).toPrecision(3));
  }
  for (let score = worst; score <= best; score++) {
    draw("line", { x1: x(fastest), x2: x(slowest), y1: y(score), y2: y(score) });
    draw("text", { x: 48, y: y(score) + 4, "text-anchor": "end" }, (score / 20).toFixed(2));
  }
  draw("text", { x: 20, y: 12 }, "Mean TMQI");
  draw("text", { x: 296, y: 314, "text-anchor": "middle" }, "Seconds for the whole process");

  const labels = [];
  for (const index of [...points.keys()].sort((a, b) => scores[b] - scores[a])) {
    const [cx, cy] = [x(times[index]), y(scores[index])];
    const above = labels.filter((label) => Math.abs(label.x - cx - 8) < 80).map((label) => label.y + 13);
    labels.push({ x: cx + 8, y: Math.max(cy + 4, ...above), class: "name" });
    draw("circle", { cx, cy, r: 4 });
    draw("text", labels.at(-1), points[index].name);
  }
}

const currentScene = () => report.scenes[byId("scene").value];
const shownAs = (result) => (byId("maps").checked && result.fidelity) || result.picture;

function showScene() {
  const names = currentScene().results.map((result) => result.operator);
  ["left", "right"].forEach((side, place) => {
    const kept = byId(side).selectedOptions[0]?.textContent;
    const options = [...names, "(linear)"].map((name, index) => new Option(name, index));
    byId(side).replaceChildren(...options);
    byId(side).value = names.includes(kept) ? names.indexOf(kept) : Math.min(place, names.length);
  });
  byId("failures").replaceChildren(...currentScene().failures.map((text) => element("li", {}, text)));
  showPictures();
}

function showPictures() {
  const { results, linear } = currentScene();
  byId("wipe").hidden = !linear;
  for (const side of ["left", "right"]) {
    const result = results[byId(side).value];
    byId(`${side}-picture`).src = result ? shownAs(result) : (linear ?? "data:,");
  }
  const card = (result) => figure(shownAs(result), result.operator, element("small", {}, result.scores));
  byId("results").replaceChildren(...results.map(card));
}

drawTable();
drawPlot(report.points);
byId("scene").append(...report.scenes.map((scene, index) => new Option(scene.name, index)));
byId("scene").onchange = showScene;
for (const id of ["left", "right", "maps"]) byId(id).onchange = showPictures;
byId("wipe-position").oninput = (event) =>
  byId("wipe").style.setProperty("--position", `${event.target.value}%`);
if (report.scenes.length) showScene();
