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
const files = data.files;
const varied = files.some((file) => file.variant);

// The files in groups: a picture's variants, or else each file alone.
function grouped(shown) {
  const groups = new Map();
  for (const file of shown) {
    const key = file.variant ? file.name : file;
    groups.set(key, [...(groups.get(key) ?? []), file]);
  }
  const most = (group) => Math.max(...group.map(urgency));
  return [...groups.values()].sort((a, b) => most(b) - most(a));
}

// A line for the config file, with a button that copies it.
function entryToCopy(file) {
  const text = element("code", {}, file.entry);
  async function copy({ currentTarget: button }) {
    getSelection().selectAllChildren(text); // it stays selected where the clipboard is barred
    const copied = await navigator.clipboard?.writeText(`  ${file.entry}\n`).then(() => true, () => false);
    for (const other of byId("sheet").querySelectorAll(".entry button")) other.textContent = "Copy";
    button.textContent = copied ? "Copied" : "Selected";
  }
  const label = `Copy the entry for ${file.name}, ${file.variant}`;
  return element("div", { class: "entry" }, text, element("button", { "aria-label": label, onclick: copy }, "Copy"));
}

function showFiles(filter) {
  for (const button of byId("filters").children) button.setAttribute("aria-pressed", button.value === filter);
  const groups = grouped(files.filter(FILTERS[filter]));
  const labelled = (file) => ({ ...file, name: file.variant ?? file.name });
  const viewable = groups.map((group) => group.filter((file) => file.thumbnail)).filter((group) => group.length);
  const sets = viewable.map((group) => ({
    title: group[0].variant ? group[0].name : group[0].title,
    warnings: [...new Set(group.flatMap((file) => file.warnings))],
    pictures: group.map(labelled),
  }));
  const focusOn = (at) => byId("sheet").querySelectorAll("button.print")[viewable.slice(0, at).flat().length].focus();
  const fileCard = (file) => {
    const aside = [file.hdr && "preview of HDR", STATUSES[file.status]].filter(Boolean).join(" · ");
    const absent = FILTERS.Failed(file) ? "Failed" : "No preview";
    const open = () => {
      const at = viewable.findIndex((group) => group.includes(file));
      viewer.open(sets, at, file.variant ? [file.variant] : [], focusOn);
    };
    const entry = file.entry && file.thumbnail ? [entryToCopy(file)] : [];
    return card({ ...labelled(file), absent, aside, open }, ...entry, ...remarks(file));
  };
  const row = (group) =>
    element("section", {}, element("h2", {}, group[0].name), element("div", { class: "variants" }, ...group.map(fileCard)));
  byId("sheet").replaceChildren(...(varied ? groups.map(row) : groups.flat().map(fileCard)));
  scrollTo(0, 0);
}

byId("sheet").classList.toggle("varied", varied);
byId("hint").hidden = !varied;
for (const [name, test] of Object.entries(FILTERS)) {
  const count = files.filter(test).length;
  const button = element("button", { value: name, onclick: () => showFiles(name) }, `${name} ${count}`);
  if (count) byId("filters").append(button);
}
byId("subtitle").textContent = [counted(files.length, "file"), data.folder].filter(Boolean).join(" · ");
byId("general").append(...remarks(data));
walkWithArrows(byId("sheet"));
showFiles("All");
