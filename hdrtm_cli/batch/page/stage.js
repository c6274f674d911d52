// Where the viewer's two pictures lie: fitted or at 100%, panned together, and cut by the wipe.
const stage = (() => {
  const [frame, divider] = [byId("frame"), byId("divider")];
  const pictures = [byId("left-picture"), byId("right-picture")];
  const MOST_ENLARGEMENT = 2;
  let zoomed = false;
  let wipe = 0.5;
  let centre = [0.5, 0.5]; // of the view, as shares of the picture
  let size = [1, 1]; // of the whole picture on the page

  function arrange() {
    const shown = frame.classList.contains("wiping") ? pictures : pictures.slice(0, 1);
    const largest = shown.reduce((a, b) => (b.naturalWidth > a.naturalWidth ? b : a));
    if (!largest.naturalWidth) return;
    const natural = [largest.naturalWidth, largest.naturalHeight];
    const room = [byId("stage").clientWidth, byId("stage").clientHeight];
    const fit = Math.min(room[0] / natural[0], room[1] / natural[1], MOST_ENLARGEMENT);
    // At 100%, a pixel of the picture is a pixel of the screen, however dense that is.
    size = natural.map((side) => side * (zoomed ? 1 / devicePixelRatio : fit));
    [["width", "left"], ["height", "top"]].forEach(([extent, edge], axis) => {
      const seen = Math.min(size[axis], room[axis]);
      const half = seen / size[axis] / 2;
      centre[axis] = clamp(centre[axis], half, 1 - half);
      frame.style[extent] = `${seen}px`;
      frame.style.setProperty(`--${extent}`, `${size[axis]}px`);
      frame.style.setProperty(`--${edge}`, `${Math.round((half - centre[axis]) * size[axis])}px`);
    });
  }

  function wipeTo(share) {
    wipe = clamp(share, 0, 1);
    frame.style.setProperty("--wipe", `${wipe * 100}%`);
    divider.setAttribute("aria-valuenow", Math.round(wipe * 100));
  }

  function pan(...pixels) {
    centre = centre.map((share, axis) => share + pixels[axis] / size[axis]);
    arrange();
  }

  function toggleZoom(towards = centre) {
    [zoomed, centre] = [!zoomed, towards];
    frame.classList.toggle("zoomed", zoomed);
    byId("zoom").setAttribute("aria-pressed", zoomed);
    arrange();
  }

  function sharesOf(node, event) {
    const box = node.getBoundingClientRect();
    return [(event.clientX - box.x) / box.width, (event.clientY - box.y) / box.height];
  }

  frame.onpointerdown = (start) => {
    if (start.button) return;
    const panning = zoomed && start.target !== divider;
    let last = start;
    frame.setPointerCapture(start.pointerId);
    frame.onpointermove = (event) => {
      if (panning) pan(last.clientX - event.clientX, last.clientY - event.clientY);
      else wipeTo(sharesOf(frame, event)[0]);
      last = event;
    };
    frame.onpointermove(start);
  };
  frame.onpointerup = frame.onpointercancel = () => (frame.onpointermove = null);
  frame.ondblclick = (event) => toggleZoom(sharesOf(pictures[0], event));
  frame.onwheel = (event) => pan(event.deltaX, event.deltaY);
  byId("zoom").onclick = () => toggleZoom();
  for (const picture of pictures) {
    picture.onload = () => {
      picture.classList.remove("loading");
      arrange();
    };
  }
  new ResizeObserver(arrange).observe(byId("stage"));

  const nudge = (step) => () => wipeTo(wipe + step);
  divider.onkeydown = (event) =>
    actOnKey(event, { ArrowLeft: nudge(-0.05), ArrowRight: nudge(0.05), Home: nudge(-1), End: nudge(1) });
  wipeTo(wipe);

  const keys = {
    z: () => toggleZoom(),
    ",": nudge(-0.05),
    ".": nudge(0.05),
    "Shift+ArrowLeft": () => pan(-120, 0),
    "Shift+ArrowRight": () => pan(120, 0),
    "Shift+ArrowUp": () => pan(0, -120),
    "Shift+ArrowDown": () => pan(0, 120),
  };
  return { arrange, keys };
})();
