// The contact sheet of a batch. What needs a look comes first.
const STATUSES = { done: "", skipped: "up to date", failed: "", pending: "not done" };
const FILTERS = {
  All: () => true,
  Failed: (file) => file.status === "failed",
  Warnings: (file) => file.warnings.length > 0,
  Written: (file) => file.status === "done",
  "Up to date": (file) => file.status === "skipped",
};
const urgency = (file) => (FILTERS.Failed(file) ? 2 : +FILTERS.Warnings(file));
const files = [...data.files].sort((a, b) => urgency(b) - urgency(a));

function showFiles(filter) {
  for (const button of byId("filters").children) button.setAttribute("aria-pressed", button.value === filter);
  const shown = files.filter(FILTERS[filter]);
  const viewable = shown.filter((file) => file.thumbnail);
  const sets = viewable.map((file) => ({ title: file.title, warnings: file.warnings, pictures: [file] }));
  const focusOn = (at) => byId("sheet").querySelectorAll("button.print")[at].focus();
  const fileCard = (file) => {
    const aside = [file.hdr && "preview of HDR", STATUSES[file.status]].filter(Boolean).join(" · ");
    const absent = FILTERS.Failed(file) ? "Failed" : "No preview";
    const open = () => viewer.open(sets, viewable.indexOf(file), [], focusOn);
    return card({ ...file, absent, aside, open }, ...remarks(file));
  };
  byId("sheet").replaceChildren(...shown.map(fileCard));
  scrollTo(0, 0);
}

for (const [name, test] of Object.entries(FILTERS)) {
  const count = files.filter(test).length;
  const button = element("button", { value: name, onclick: () => showFiles(name) }, `${name} ${count}`);
  if (count) byId("filters").append(button);
}
byId("subtitle").textContent = [counted(files.length, "file"), data.folder].filter(Boolean).join(" · ");
byId("general").append(...remarks(data));
walkWithArrows(byId("sheet"));
showFiles("All");
