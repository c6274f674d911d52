// The report's contact sheet: each scene, as every operator rendered it.
const worked = (scene) => scene.results.filter((result) => !result.error);
const linearOf = (scene) => ({ name: "Linear source", ...scene.linear });
const shapeOf = (scene) => clamp(scene.aspect ?? 1.5, 0.6, 2.4); // of a thumbnail's mat
const viewable = data.scenes.filter((scene) => worked(scene).length);
const measures = data.columns.filter((column) => column.better);

// Whether a figure is the best of its rivals. Figures that are printed alike tie; if all do, none is.
function isBest(figure, rivals, better) {
  const known = rivals.filter(Boolean);
  if (!figure || !better || known.every((rival) => rival.text === figure.text)) return false;
  return known.every((rival) => rival.text === figure.text || (figure.value - rival.value) * better > 0);
}

function compare(scene, result) {
  const scores = ({ figures }) =>
    measures
      .filter(({ key }) => figures[key] && ["tmqi", "fidelity", "naturalness", "nlpd", "sds"].includes(key))
      .map(({ key, heading }) => `${heading}\u00a0${figures[key].text}`)
      .join(" · ");
  const sets = viewable.map((one) => ({
    title: one.name,
    warnings: one.warnings,
    pictures: [...worked(one).map((each) => ({ ...each, scores: scores(each) })), linearOf(one)],
  }));
  const rival = worked(scene).find((other) => other !== result) ?? linearOf(scene);
  viewer.open(sets, viewable.indexOf(scene), [result.name, rival.name], (at) => {
    if (viewable[at] !== scene) worked(viewable[at])[0].card.querySelector("button").focus();
  });
}

function resultCard(scene, result, name) {
  const [{ key, heading, better } = {}] = measures;
  const figure = result.figures[key];
  const best = isBest(figure, scene.results.map((rival) => rival.figures[key]), better);
  const aside = figure ? element("span", best ? { class: "best" } : {}, `${heading} ${figure.text}`) : "";
  const open = () => compare(scene, result);
  return (result.card = card({ name, thumbnail: result.thumbnail, aside, open }, ...remarks(result)));
}

function drawSheet() {
  const sheet = byId("compare-view");
  const most = Math.max(...data.scenes.map((scene) => scene.results.length));
  sheet.style.setProperty("--across", Math.ceil(most / Math.ceil(most / 5))); // even rows, five at most
  sheet.className = data.operators.length === 1 ? "sheet" : "scenes";
  const drawScene = (scene) => {
    if (data.operators.length === 1) {
      return element("div", {}, resultCard(scene, scene.results[0], scene.name), ...remarks(scene));
    }
    const cards = scene.results.map((result) => resultCard(scene, result, result.name));
    const title = element("h2", { class: "clipped" }, scene.name);
    return element("section", { class: "scene", style: `--aspect: ${shapeOf(scene)}` }, title, element("div", {}, ...cards), ...remarks(scene));
  };
  sheet.replaceChildren(...data.scenes.map(drawScene));
}
