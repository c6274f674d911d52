// What was run: each operator's settings or command, and the hashes of its files and of the scenes.

function plainTable(headings, rows) {
  const heading = (text) => element("th", { scope: "col" }, text);
  const line = ([name, ...cells]) =>
    element("tr", {}, element("th", { scope: "row", title: name }, name), ...cells.map((text) => element("td", {}, text)));
  const head = element("thead", {}, element("tr", {}, ...headings.map(heading)));
  return element("div", { class: "scroller" }, element("table", { class: "plain" }, head, element("tbody", {}, ...rows.map(line))));
}

function drawSettings() {
  const ours = data.setup.operators.filter(({ settings }) => settings);
  const keys = [...new Set(ours.flatMap(({ settings }) => Object.keys(settings)))];
  const rows = keys.map((key) => [key, ...ours.map(({ settings }) => `${settings[key] ?? "–"}`)]);
  const differs = ([key]) => new Set(ours.flatMap(({ settings }) => settings[key] ?? [])).size > 1;
  const shown = byId("all-settings").checked ? rows : rows.filter(differs);
  byId("settings").replaceChildren(plainTable(["Setting", ...ours.map(({ name }) => name)], shown));
  return shown.length;
}

function drawSetup() {
  const { operators, scenes, environment } = data.setup;
  const described = operators.map(({ name, command }) => [name, command]);
  const files = new Map(operators.flatMap(({ files }) => files));
  byId("commands").replaceChildren(plainTable(["Operator", "Command"], described));
  byId("hashes").replaceChildren(plainTable(["File", "SHA-256"], [...scenes, ...files]));
  byId("environment").textContent = environment;
  byId("all-settings").onchange = drawSettings;
  if (!drawSettings()) byId("all-settings").click();
}
