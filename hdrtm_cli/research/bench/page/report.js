// Which of the report's views shows. Each is drawn when first asked for, so a page that is opened
// at #rate has drawn no name; and no link leads from there to one.
const undrawn = { compare: drawSheet, scores: drawScores, rate: drawStudy };
if (data.setup) undrawn.setup = drawSetup;
else document.querySelector('nav [href="#setup"]').remove();
const VIEWS = Object.keys(undrawn);

function showView() {
  const view = VIEWS.find((name) => location.hash === `#${name}`) ?? "compare";
  for (const name of VIEWS) byId(`${name}-view`).hidden = name !== view;
  for (const link of document.querySelectorAll("nav a")) link.setAttribute("aria-current", link.hash === `#${view}`);
  document.querySelector("nav").hidden = view === "rate";
  const contents = `${counted(data.scenes.length, "scene")} · ${counted(data.operators.length, "operator")}`;
  byId("subtitle").textContent = view === "rate" ? "Blind rating" : contents;
  undrawn[view]?.();
  delete undrawn[view];
  if (view === "scores") drawPlot();
  scrollTo(0, 0);
}

addEventListener("hashchange", showView);
walkWithArrows(byId("compare-view"));
showView();
