// The viewer study of Liang et al.: unlabelled results in random order, scored 1 to 8 in halves.
const storageKey = `hdrtm-ratings-${report.id}`;
const rateable = report.scenes.filter((scene) => scene.results.length);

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
  orders: rateable.map((scene) => shuffled(scene.results.length)),
  scores: rateable.map((scene) => scene.results.map(() => "")),
});

function storedStudy() {
  try {
    return JSON.parse(localStorage.getItem(storageKey));
  } catch {
    return null;
  }
}

let study = storedStudy() ?? newStudy();

function keepStudy() {
  const scores = study.scores.flat();
  let progress = `Scene ${study.scene + 1} of ${rateable.length}; `;
  progress += `${scores.filter(Boolean).length} of ${scores.length} pictures rated`;
  try {
    localStorage.setItem(storageKey, JSON.stringify(study));
  } catch {
    progress += ". This browser keeps nothing over a reload, so save before you leave";
  }
  byId("progress").textContent = progress;
}

function candidate(index) {
  const halves = Array.from({ length: 15 }, (_, step) => new Option(1 + step / 2));
  const choice = element("select", {}, new Option("not rated", ""), ...halves);
  choice.value = study.scores[study.scene][index];
  choice.onchange = () => {
    study.scores[study.scene][index] = choice.value;
    keepStudy();
  };
  return figure(rateable[study.scene].results[index].picture, element("label", {}, "Score ", choice));
}

function showStudy(scene) {
  study.scene = scene;
  byId("previous").disabled = scene === 0;
  byId("next").disabled = scene === rateable.length - 1;
  byId("reference").querySelector("img").src = rateable[scene].linear;
  byId("candidates").replaceChildren(...study.orders[scene].map(candidate));
  keepStudy();
}

function saveRatings() {
  // An apostrophe keeps a spreadsheet from taking a name for a formula.
  const cell = (text) => `"${(/^\s*[=+\-@']/.test(text) ? `'${text}` : text).replaceAll('"', '""')}"`;
  const lines = rateable.flatMap((scene, at) =>
    scene.results.flatMap((result, index) => {
      const score = study.scores[at][index];
      return score ? `${cell(scene.name)},${cell(result.operator)},${score}\r\n` : [];
    }),
  );
  const file = new Blob(["\ufeffscene,operator,score\r\n", ...lines], { type: "text/csv" });
  element("a", { href: URL.createObjectURL(file), download: "ratings.csv" }).click();
}

if (rateable.length) {
  byId("previous").onclick = () => showStudy(study.scene - 1);
  byId("next").onclick = () => showStudy(study.scene + 1);
  byId("save").onclick = saveRatings;
  byId("restart").onclick = () => {
    if (!confirm("Discard all scores and start again?")) return;
    study = newStudy();
    showStudy(0);
  };
  showStudy(study.scene);
}
