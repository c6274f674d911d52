// The report's tables, and its plot of quality against time.

function svgElement(tag, attributes, text = "") {
  const node = document.createElementNS(byId("plot").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

// Columns are { heading, better }, the first for names; rows are { name, figures, best }.
function drawTable(table, columns, rows) {
  const line = (row) => {
    const cell = (figure, at) => element("td", row.best[at] ? { class: "best" } : {}, figure?.text ?? "–", figure?.mark ?? "");
    return element("tr", {}, element("th", { scope: "row", title: row.name }, row.name), ...row.figures.map(cell));
  };
  const body = element("tbody", {}, ...rows.map(line));
  const byName = new Intl.Collator(undefined, { numeric: true }).compare;

  // The first press puts the best first. Rows that lack the figure come last either way.
  function sortBy(at) {
    const before = headings[at].getAttribute("aria-sort");
    const sign = before ? (before === "ascending" ? -1 : 1) : -columns[at].better || 1;
    for (const heading of headings) heading.removeAttribute("aria-sort");
    headings[at].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const byFigure = (a, b) => (a && b ? sign * (a.value - b.value) : !a - !b);
    const order = (a, b) => (at ? byFigure(a.figures[at - 1], b.figures[at - 1]) : sign * byName(a.name, b.name));
    body.replaceChildren(...[...rows].sort(order).map(line));
  }
  const headings = columns.map(({ heading }, at) =>
    element("th", { scope: "col" }, element("button", { onclick: () => sortBy(at) }, heading)),
  );
  table.replaceChildren(element("thead", {}, element("tr", {}, ...headings)), body);
}

function drawByOperator() {
  const rows = data.operators.map(({ name, figures }) => ({
    name,
    figures: data.columns.map(({ key }) => figures[key]),
    best: data.columns.map(({ key, better }) =>
      isBest(figures[key], data.operators.map((rival) => rival.figures[key]), better),
    ),
  }));
  drawTable(byId("by-operator"), [{ heading: "Operator" }, ...data.columns], rows);
}

function drawByScene() {
  const { key, better } = measures.find((measure) => measure.key === byId("metric").value) ?? {};
  const rows = data.scenes.map(({ name, results }) => {
    const figures = data.operators.map((operator) => results.find((result) => result.name === operator.name)?.figures[key]);
    return { name, figures, best: figures.map((figure) => isBest(figure, figures, better)) };
  });
  const columns = data.operators.map(({ name }) => ({ heading: name, better }));
  drawTable(byId("by-scene"), [{ heading: "Scene" }, ...columns], rows);
}

// An interval as a bar beside a line at zero. It is coloured if it lies wholly on one side.
function intervalBar({ difference, low, high }, [least, most], better) {
  const position = (value) => `${(100 * (value - least)) / (most - least || 1)}%`;
  const verdict = low * high > 0 ? (difference * better > 0 ? "better" : "worse") : "";
  const marks = { zero: 0, mean: difference, low: low ?? difference, high: high ?? difference };
  const style = Object.entries(marks).map(([name, value]) => `--${name}: ${position(value)}`);
  const label = verdict ? `clearly ${verdict}` : "no clear difference";
  return element("div", { class: `interval ${verdict}`, style: style.join(";"), role: "img", "aria-label": label, title: label });
}

function drawDifferences() {
  const { key, heading, better } = data.columns.find((column) => column.key === byId("compared").value);
  const entries = data.differences.filter(({ metric }) => metric === key);
  const ends = [0, ...entries.flatMap(({ difference, low, high }) => [difference, low ?? 0, high ?? 0])];
  const range = [Math.min(...ends), Math.max(...ends)];
  const rows = entries.map((entry) => ({
    name: entry.operator,
    figures: [
      { value: entry.difference, text: entry.text },
      { value: entry.wins / entry.scenes, text: entry.wins_text },
      { value: entry.difference, text: intervalBar(entry, range, better) },
    ],
    best: [],
  }));
  const columns = [
    { heading: "Operator" },
    { heading: `Δ${heading}`, better },
    { heading: "Wins", better: 1 },
    { heading: "95% interval", better },
  ];
  drawTable(byId("differences"), columns, rows);
}

function drawPlot() {
  const plot = byId("plot");
  const points = data.operators.filter(({ figures }) => figures.tmqi && figures.process_seconds);
  byId("plot-section").hidden = !points.length;
  const { width, height } = plot.getBoundingClientRect();
  if (!width) return;
  plot.replaceChildren();
  const draw = (...parts) => plot.appendChild(svgElement(...parts));
  // A grid line at each doubling of time, and at each 0.05 of TMQI.
  const times = points.map(({ figures }) => Math.log2(figures.process_seconds.value));
  const scores = points.map(({ figures }) => figures.tmqi.value * 20);
  const span = (values) => [Math.ceil(Math.min(...values)) - 1, Math.floor(Math.max(...values)) + 1];
  const [[fastest, slowest], [worst, best]] = [span(times), span(scores)];
  const x = (time) => 40 + ((width - 56) * (time - fastest)) / (slowest - fastest);
  const y = (score) => height - 44 - ((height - 74) * (score - worst)) / (best - worst);

  for (let time = fastest; time <= slowest; time++) {
    draw("line", { x1: x(time), x2: x(time), y1: y(worst), y2: y(best) });
    draw("text", { x: x(time), y: height - 26, "text-anchor": "middle" }, +(2 ** time).toPrecision(3));
  }
  for (let score = worst; score <= best; score++) {
    draw("line", { x1: x(fastest), x2: x(slowest), y1: y(score), y2: y(score) });
    draw("text", { x: 32, y: y(score) + 4, "text-anchor": "end" }, (score / 20).toFixed(2));
  }
  draw("text", { x: 0, y: 12 }, "Mean TMQI");
  draw("text", { x: width / 2 + 12, y: height - 5, "text-anchor": "middle" }, "Seconds for the whole process");

  const taken = [];
  for (const index of [...points.keys()].sort((a, b) => scores[b] - scores[a])) {
    const [cx, cy] = [x(times[index]), y(scores[index])];
    draw("circle", { cx, cy, r: 4.5 });
    const label = draw("text", { class: "name" }, points[index].name);
    const length = label.getComputedTextLength();
    const left = cx + 9 + length < width ? cx + 9 : Math.max(0, cx - 9 - length);
    const inTheWay = taken.filter((other) => other.left < left + length && left < other.right);
    const baseline = Math.max(cy + 4, ...inTheWay.map((other) => other.baseline + 14));
    taken.push({ left, right: left + length, baseline });
    label.setAttribute("x", left);
    label.setAttribute("y", baseline);
  }
}

function drawScores() {
  const perScene = ({ key }) => viewable.some((scene) => worked(scene).some((result) => result.figures[key]));
  byId("metric").replaceChildren(...measures.filter(perScene).map(({ key, heading }) => new Option(heading, key)));
  byId("metric").onchange = drawByScene;
  byId("notes").replaceChildren(...data.notes.map((note) => element("p", {}, note)));
  drawByOperator();
  drawSweeps();
  byId("differences-section").hidden = !data.differences.length;
  if (data.differences.length) {
    const compared = data.columns.filter(({ key }) => data.differences.some(({ metric }) => metric === key));
    byId("compared").replaceChildren(...compared.map(({ key, heading }) => new Option(heading, key)));
    byId("compared").onchange = drawDifferences;
    byId("baseline").textContent = `Against ${data.differences[0].baseline}`;
    byId("differences-note").textContent = data.differences_note;
    drawDifferences();
  }
  drawByScene();
  drawPlot();
  addEventListener("resize", drawPlot);
}
