// The full-window viewer. It shows sets, each { title, pictures, remarks }, of pictures, each
// { name, picture, thumbnail, fidelity, scores }. A set of several gets a wipe between any two.
const viewer = (() => {
  const dialog = byId("viewer");
  const SIDES = ["left", "right"];
  let sets, at, onClose;
  let wanted = []; // each side's name, kept through sets that lack it
  let maps = false;

  function open(given, index, names = [], closing = () => {}) {
    [sets, wanted, onClose] = [given, names, closing];
    history.pushState("viewer", ""); // so that the browser's Back closes it
    dialog.showModal();
    showSet(index);
  }

  function showSet(index) {
    at = clamp(index, 0, sets.length - 1);
    const { title, pictures } = sets[at];
    const wiping = pictures.length > 1;
    byId("viewer-title").textContent = title;
    byId("place").textContent = `${at + 1} of ${sets.length}`;
    byId("remarks").replaceChildren(...remarks(sets[at]));
    byId("frame").classList.toggle("wiping", wiping);
    for (const node of dialog.querySelectorAll("#labels, #divider, #right-layer, .tag, .for-wipe")) {
      node.hidden = !wiping;
    }
    for (const id of ["place", "earlier", "later", "step-keys"]) byId(id).hidden = sets.length < 2;
    byId("maps").hidden = byId("maps-key").hidden = !pictures.some((one) => one.fidelity);
    SIDES.forEach((side, place) => {
      const found = pictures.findIndex((one) => one.name === wanted[place]);
      const spare = place && wiping && byId("left").selectedIndex === 0 ? 1 : 0;
      byId(side).replaceChildren(...pictures.map((one) => new Option(one.name)));
      byId(side).selectedIndex = found < 0 ? spare : found;
    });
    showPictures();
  }

  function showPictures() {
    for (const side of SIDES) {
      const one = sets[at].pictures[byId(side).selectedIndex];
      const [image, source] = [byId(`${side}-picture`), (maps && one.fidelity) || one.picture];
      if (image.getAttribute("src") !== source) {
        image.className = "loading"; // or a slow picture's label would stand over the last one
        image.src = source;
      }
      image.onerror = () => {
        image.onerror = null;
        image.src = one.thumbnail;
        byId("remarks").append(...remarks({ error: `${one.name} cannot be opened; this is its thumbnail` }));
      };
      image.alt = byId(`${side}-tag`).textContent = one.name;
      byId(`${side}-scores`).textContent = one.scores ?? "";
    }
    byId("maps").setAttribute("aria-pressed", maps);
    byId("legend").hidden = !maps || byId("maps").hidden;
    stage.arrange();
  }

  function choose(...indices) {
    const { pictures } = sets[at];
    SIDES.forEach((side, place) => (byId(side).selectedIndex = (indices[place] + pictures.length) % pictures.length));
    wanted = SIDES.map((side) => pictures[byId(side).selectedIndex].name);
    showPictures();
  }

  const chosen = (side) => byId(side).selectedIndex;
  const keys = {
    ...stage.keys,
    ArrowLeft: () => showSet(at - 1),
    ArrowRight: () => showSet(at + 1),
    Home: () => showSet(0),
    End: () => showSet(sets.length - 1),
    ArrowUp: () => choose(chosen("left"), chosen("right") - 1),
    ArrowDown: () => choose(chosen("left"), chosen("right") + 1),
    x: () => choose(chosen("right"), chosen("left")),
    f: () => {
      maps = !maps;
      showPictures();
    },
  };
  dialog.onkeydown = (event) => {
    const inMenu = event.target.tagName === "SELECT" && ["ArrowUp", "ArrowDown"].includes(event.key);
    if (!inMenu) actOnKey(event, keys);
  };
  for (const side of SIDES) byId(side).onchange = () => choose(...SIDES.map(chosen));
  byId("earlier").onclick = keys.ArrowLeft;
  byId("later").onclick = keys.ArrowRight;
  byId("maps").onclick = keys.f;
  byId("close").onclick = () => dialog.close();

  history.scrollRestoration = "manual"; // closing scrolls to the picture last seen
  addEventListener("popstate", () => dialog.close());
  dialog.onclose = () => {
    if (history.state === "viewer") history.back();
    onClose(at);
  };
  return { open };
})();
