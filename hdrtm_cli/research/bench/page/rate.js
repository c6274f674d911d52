// The viewer study of Liang et al.: unlabelled results in random order, scored 1 to 8 in halves.
const storageKey = `hdrtm-ratings-${data.id}`;

function shuffled(count) {
  const order = [...Array(count).keys()];
  for (let last = count - 1; last > 0; last--) {
    const pick = Math.floor(Math.random() * (last + 1));
    [order[last], order[pick]] = [order[pick], order[last]];
  }
  return order;
}

const newStudy = () => ({
  scene: 0,
  orders: viewable.map((scene) => shuffled(worked(scene).length)),
  scores: viewable.map((scene) => worked(scene).map(() => 0)), // 0 for not rated
});

function storedStudy() {
  try {
    return JSON.parse(localStorage.getItem(storageKey));
  } catch {
    return null;
  }
}

let study = storedStudy() ?? newStudy();
let candidates = []; // in the order shown

function keepStudy() {
  const scores = study.scores.flat();
  const rated = scores.filter(Boolean).length;
  let progress = `Scene ${study.scene + 1} of ${viewable.length}; ${rated} of ${scores.length} pictures rated`;
  try {
    localStorage.setItem(storageKey, JSON.stringify(study));
  } catch {
    progress += ". This browser keeps nothing over a reload, so save before you leave";
  }
  byId("progress").textContent = progress;
  byId("save").disabled = !rated;
}

function candidate(shown, index, enlarge) {
  const scores = study.scores[study.scene];
  const wholes = [1, 2, 3, 4, 5, 6, 7, 8].map((value) =>
    element("input", { type: "radio", name: shown.name, value, onchange: () => give(value) }),
  );
  const toggleHalf = () => half.disabled || give(scores[index] + (scores[index] % 1 ? -0.5 : 0.5));
  const half = element("input", { type: "checkbox", "aria-label": "Add a half", onchange: toggleHalf });
  const aside = element("span", {});

  function show() {
    wholes.forEach((input) => (input.checked = +input.value === Math.floor(scores[index])));
    half.checked = scores[index] % 1 > 0;
    half.disabled = !scores[index] || scores[index] === 8;
    aside.textContent = scores[index] ? `${scores[index]} of 8` : "not rated";
  }
  function give(score) {
    scores[index] = score;
    show();
    keepStudy();
  }
  function focus() {
    (wholes.find((input) => input.checked) ?? wholes[0]).focus({ preventScroll: true });
    node.scrollIntoView({ block: "nearest" });
  }

  show();
  const labels = [...wholes.map((input) => element("label", {}, input, input.value)), element("label", {}, half, "+½")];
  const scale = element("fieldset", { class: "scale", "aria-label": `Score of ${shown.name}` }, ...labels);
  const node = card({ ...shown, aside, open: enlarge }, scale);
  return { node, give, toggleHalf, focus, enlarge };
}

function showStudy(at) {
  study.scene = at;
  const [scene, order, last] = [viewable[at], study.orders[at], at === viewable.length - 1];
  // Only the pictures are taken from the results: no name, score or fidelity map.
  const shown = order.map((index, place) => {
    const { picture } = worked(scene)[index];
    return { name: `Picture ${place + 1}`, picture, thumbnail: picture };
  });
  const linear = linearOf(scene);
  const enlarge = (one) => () =>
    viewer.open([{ title: `Scene ${at + 1}`, pictures: [...shown, linear] }], 0, [one.name]);
  candidates = shown.map((one, place) => candidate(one, order[place], enlarge(one)));
  byId("rate-view").style.setProperty("--aspect", shapeOf(scene));
  byId("reference").replaceChildren(card({ ...linear, open: enlarge(linear) }));
  byId("candidates").replaceChildren(...candidates.map((one) => one.node));
  byId("candidates").classList.toggle("few", shown.length <= 4 && shapeOf(scene) > 1);
  byId("previous").disabled = at === 0;
  byId("next").disabled = last;
  byId("save").classList.toggle("primary", last);
  keepStudy();
}

function stepStudy(step) {
  showStudy(study.scene + step);
  scrollTo(0, 0);
  candidates[0].node.querySelector("input").focus({ preventScroll: true });
}

function rateByKey(event) {
  if (byId("rate-view").hidden || byId("viewer").open) return;
  const at = Math.max(0, candidates.findIndex((one) => one.node.contains(event.target)));
  const { give, toggleHalf, focus, enlarge } = candidates[at];
  const keys = { ".": toggleHalf, ",": toggleHalf, z: enlarge };
  for (let score = 0; score <= 8; score++) {
    keys[score] = () => {
      give(score);
      focus();
    };
  }
  if (event.target.tagName === "INPUT") {
    keys.Enter = () => {
      if (at + 1 < candidates.length) candidates[at + 1].focus();
      else if (byId("next").disabled) byId("save").focus();
      else stepStudy(1);
    };
  }
  actOnKey(event, keys);
}

function saveRatings() {
  // An apostrophe keeps a spreadsheet from taking a name for a formula.
  const cell = (text) => `"${(/^\s*[=+\-@']/.test(text) ? `'${text}` : text).replaceAll('"', '""')}"`;
  const lines = viewable.flatMap((scene, at) =>
    worked(scene).flatMap((result, index) => {
      const score = study.scores[at][index];
      return score ? `${cell(scene.name)},${cell(result.name)},${score}\r\n` : [];
    }),
  );
  const file = new Blob(["\ufeffscene,operator,score\r\n", ...lines], { type: "text/csv" });
  element("a", { href: URL.createObjectURL(file), download: "ratings.csv" }).click();
}

function drawStudy() {
  if (!viewable.length) return byId("rate-view").replaceChildren("There are no pictures to rate.");
  byId("previous").onclick = () => stepStudy(-1);
  byId("next").onclick = () => stepStudy(1);
  byId("save").onclick = saveRatings;
  byId("restart").onclick = () => {
    if (!confirm("Discard all scores and start again?")) return;
    study = newStudy();
    showStudy(0);
  };
  addEventListener("keydown", rateByKey);
  showStudy(study.scene);
}
