// A sweep's plots: each score against the value of a setting, with a line for each operator.
const LINE_COLOURS = ["#f2b84b", "#6cb8f0", "#7fd6a0", "#f08fb4", "#b9a3f5", "#e0e0e0"];

// Positions from 0 to 1. Numbers that span a factor of five or more go on a logarithmic axis.
function positionsOf(values) {
  const numeric = values.every((value) => typeof value === "number");
  const logarithmic = numeric && Math.min(...values) > 0 && Math.max(...values) >= 5 * Math.min(...values);
  const raw = logarithmic ? values.map(Math.log) : numeric ? values : [...values.keys()];
  const [least, span] = [Math.min(...raw), Math.max(...raw) - Math.min(...raw)];
  return { logarithmic, positions: raw.map((position) => (span ? (position - least) / span : 0.5)) };
}

// Round values, about four steps apart, that enclose the range.
function ticksAround(least, most) {
  const rough = Math.max((most - least) / 4, 1e-4);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.999);
  const first = Math.floor(least / step);
  const count = Math.max(Math.ceil(most / step) - first, 1) + 1;
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  return Array.from({ length: count }, (_, index) => ((first + index) * step).toFixed(digits));
}

function sweepPlot({ key, values, lines }, column) {
  const figureOf = (operator) => data.operators.find(({ name }) => name === operator)?.figures[column.key];
  const scores = lines.flatMap(({ operators }) => operators.flatMap((name) => figureOf(name)?.value ?? []));
  if (!scores.length) return [];
  const plot = svgElement("svg", { viewBox: "0 0 360 230", role: "img", "aria-label": `${column.heading} against ${key}` });
  const draw = (...parts) => plot.appendChild(svgElement(...parts));
  const { logarithmic, positions } = positionsOf(values);
  const ticks = ticksAround(Math.min(...scores), Math.max(...scores));
  const x = (index) => 66 + 268 * positions[index];
  const y = (score) => 188 - (178 * (score - ticks[0])) / (ticks.at(-1) - ticks[0]);

  for (const tick of ticks) {
    draw("line", { x1: 54, x2: 346, y1: y(tick), y2: y(tick) });
    draw("text", { x: 48, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  let labelledUpTo = -Infinity;
  for (const [index, value] of values.entries()) {
    const halfWidth = 3.6 * `${value}`.length + 2;
    if (x(index) - halfWidth < labelledUpTo) continue;
    labelledUpTo = x(index) + halfWidth;
    draw("text", { x: Math.min(x(index), 362 - halfWidth), y: 206, "text-anchor": "middle" }, value);
  }
  draw("text", { x: 200, y: 225, "text-anchor": "middle" }, logarithmic ? `${key}, log scale` : key);

  for (const [number, { operators }] of lines.entries()) {
    const colour = LINE_COLOURS[number % LINE_COLOURS.length];
    const points = operators.flatMap((name, index) => {
      const figure = figureOf(name);
      return figure ? { cx: x(index), cy: y(figure.value), title: `${name}: ${figure.text}` } : [];
    });
    draw("polyline", { points: points.map(({ cx, cy }) => `${cx},${cy}`).join(" "), stroke: colour });
    for (const { cx, cy, title } of points) {
      draw("circle", { cx, cy, r: 4, fill: colour }).append(svgElement("title", {}, title));
    }
  }
  const direction = { 1: "higher is better", "-1": "lower is better" }[column.better] ?? "";
  const caption = element("figcaption", {}, column.heading, element("span", { class: "faint" }, direction));
  return element("figure", {}, caption, plot);
}

function drawSweeps() {
  const sections = data.sweeps.map((sweep) => {
    const legend = sweep.lines.map(({ name }, number) =>
      element("span", { style: `--colour: ${LINE_COLOURS[number % LINE_COLOURS.length]}` }, name),
    );
    const plots = data.columns.filter(({ swept }) => swept).flatMap((column) => sweepPlot(sweep, column));
    return element(
      "section",
      { class: "sweep" },
      element("h2", {}, `Scores against ${sweep.key}`),
      element("p", { class: "legend" }, ...legend),
      element("div", {}, ...plots),
    );
  });
  byId("sweeps").replaceWith(...sections);
}
