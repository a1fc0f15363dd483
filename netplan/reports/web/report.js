// Zooming, naming, sorting and lighting up. Without it the report is whole, and still.
const make = (tag, properties = {}) => Object.assign(document.createElement(tag), properties);

function enliven(frame) {
  const svg = frame.querySelector("svg"), view = svg.viewBox.baseVal, { width, height } = view;
  const tip = make("div", { className: "tip", hidden: true }), tools = make("div", { className: "tools" });
  const within = (value, low, high) => Math.min(Math.max(value, low), high);
  const pixel = () => view.width / (svg.clientWidth || 480);
  const placeOf = event => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  function redraw() {
    svg.style.setProperty("--pixel", pixel());
    frame.classList.toggle("zoomed", view.width < width);
  }

  function move(dx, dy) {
    view.x = within(view.x + dx, 0, width - view.width);
    view.y = within(view.y + dy, 0, height - view.height);
    redraw();
    frame.closest("section").dispatchEvent(new CustomEvent("view", { detail: { svg, view, width, height } }));
  }

  // The maps of one section show the same view, if they cover the same ground.
  frame.closest("section").addEventListener("view", ({ detail: other }) => {
    if (other.svg === svg || other.width !== width || other.height !== height) return;
    for (const key of ["x", "y", "width", "height"]) view[key] = other.view[key];
    redraw();
    thinNames();
  });

  function zoom(factor, at = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
    const shrink = within(view.width / factor, width / 200, width) / view.width;
    view.width *= shrink;
    view.height *= shrink;
    move((at.x - view.x) * (1 - shrink), (at.y - view.y) * (1 - shrink));
    thinNames();
  }

  // Names keep their size, so on a small map they run together. The lesser place gives way.
  function thinNames() {
    const taken = [], labels = [...svg.querySelectorAll(".label:not(.badge)")];
    for (const [label, box] of labels.map(label => [label, label.lastChild.getBoundingClientRect()])) {
      const meets = other => box.left < other.right && other.left < box.right && Math.abs(box.top - other.top) < 10;
      if (!label.classList.toggle("crowded", taken.some(meets))) taken.push(box);
    }
  }

  // Thin lines are hard to hit, so the nearest within a few pixels counts.
  let links;
  function linkNear({ x, y }) {
    links ??= [...svg.querySelectorAll("line[data-name]")].map(
      line => [line, ...["x1", "y1", "x2", "y2"].map(key => +line.getAttribute(key))]);
    let nearest, least = 5 * pixel();
    for (const [line, x1, y1, x2, y2] of links) {
      const dx = x2 - x1, dy = y2 - y1, along = within(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1), 0, 1);
      const distance = Math.hypot(x1 + along * dx - x, y1 + along * dy - y);
      if (distance <= least) [nearest, least] = [line, distance];
    }
    return nearest;
  }

  function name(event) {
    const text = (linkNear(placeOf(event)) ?? event.target).dataset.name, box = frame.getBoundingClientRect();
    tip.hidden = !text;
    tip.textContent = text ?? "";
    tip.style.left = `${within(event.clientX - box.left + 12, 0, box.width - tip.offsetWidth)}px`;
    tip.style.top = `${event.clientY - box.top + 16}px`;
  }

  let held;
  svg.onpointerdown = event => { held = placeOf(event); name(event); };
  svg.onpointerup = () => { held = null; };
  svg.onpointerleave = event => { held = null; tip.hidden ||= event.pointerType === "mouse"; };
  svg.onpointermove = event => {
    if (!held) return name(event);
    const now = placeOf(event);
    tip.hidden = true;
    move(held.x - now.x, held.y - now.y);
  };
  svg.ondblclick = event => zoom(2, placeOf(event));
  // The wheel scrolls the page, until the map has been clicked.
  svg.addEventListener("wheel", event => {
    if (!event.ctrlKey && document.activeElement !== svg) return;
    event.preventDefault();
    zoom(Math.exp(-within(event.deltaY, -100, 100) / 250), placeOf(event));
  }, { passive: false });
  svg.tabIndex = 0;
  svg.onkeydown = event => {
    const step = view.width / 8, factor = { "+": 2, "=": 2, "-": 0.5, 0: 0 }[event.key];
    const way = { ArrowLeft: [-step, 0], ArrowRight: [step, 0], ArrowUp: [0, -step], ArrowDown: [0, step] }[event.key];
    if (event.ctrlKey || event.metaKey || (factor === undefined && !way)) return;
    event.preventDefault();
    way ? move(...way) : zoom(factor);
  };
  for (const [textContent, title, factor] of [["+", "Zoom in", 2], ["−", "Zoom out", 0.5], ["⤢", "Whole map", 0]]) {
    tools.append(make("button", { textContent, title, ariaLabel: title, onclick: () => zoom(factor) }));
  }
  frame.append(tools, tip);
  new ResizeObserver(() => { redraw(); thinNames(); }).observe(frame);
}

function amount(text) {
  const found = text.replaceAll(",", "").match(/([-+]?\d[\d.]*(?:e[-+]?\d+)?) ?(m|b|tr)?(illion)?/);
  return found ? found[1] * (found[3] ? { m: 1e6, b: 1e9, tr: 1e12 }[found[2]] : 1) : text === "∞" ? Infinity : -Infinity;
}

function makeSortable(listing) {
  const body = listing.querySelector("tbody"), headings = [...listing.querySelectorAll("thead th")];
  const names = new Intl.Collator(undefined, { numeric: true });
  let shown = +listing.dataset.shown;
  function fold() {
    [...body.rows].forEach((row, at) => { row.hidden = at >= shown; });
    listing.querySelector(".part")?.toggleAttribute("hidden", shown >= body.rows.length);
  }
  if (body.rows.length > 2) headings.forEach((heading, column) => {
    const onclick = () => {
      const rising = heading.ariaSort ? heading.ariaSort === "descending" : column === 0, sign = rising ? 1 : -1;
      const rows = [...body.rows].map(row => [row, (column ? amount : String)(row.cells[column].textContent)]);
      rows.sort(([, a], [, b]) => sign * (column ? (a > b) - (a < b) : names.compare(a, b)));
      body.append(...rows.map(([row]) => row));
      for (const other of headings) other.ariaSort = other !== heading ? null : rising ? "ascending" : "descending";
      fold();
    };
    heading.replaceChildren(make("button", { textContent: heading.textContent, onclick }));
  });
  if (body.rows.length > shown) {
    const all = `Show all ${body.rows.length.toLocaleString("en")} rows`, few = shown;
    const button = make("button", { className: "more", textContent: all, ariaExpanded: false });
    button.onclick = () => {
      shown = shown === few ? Infinity : few;
      Object.assign(button, { textContent: shown === few ? all : `Show ${few} rows`, ariaExpanded: shown !== few });
      listing.classList.toggle("long", shown !== few);
      fold();
    };
    listing.after(button);
    fold();
  }
}

// A row lights up its place on the maps of its section. "#7" is a region, and anything else a path along links.
function lightRows(section) {
  let chosen;
  function light(row) {
    chosen?.classList.remove("chosen");
    chosen = row;
    row?.classList.add("chosen");
    const spot = row?.dataset.spot ?? "";
    for (const lit of section.querySelectorAll(".lit")) {
      const region = spot.startsWith("#") && lit.ownerSVGElement.querySelector(`[data-region="${spot.slice(1)}"]`);
      const path = spot.startsWith("#") ? region?.getAttribute("d") ?? "" : spot;
      lit.setAttribute("d", path);
      lit.classList.toggle("dot", path.endsWith("h0"));
    }
  }
  for (const body of section.querySelectorAll("tbody:has([data-spot])")) {
    body.title = "A row lights up its place on the map.";
    body.onpointerover = event => light(event.target.closest("tr"));
    // On a phone the map is out of sight, so a tap brings it back.
    body.onclick = event => {
      light(event.target.closest("tr"));
      section.querySelector(".map").scrollIntoView({ block: "nearest" });
    };
  }
}

document.querySelectorAll("section").forEach(lightRows);
document.querySelectorAll(".map").forEach(enliven);
document.querySelectorAll(".listing").forEach(makeSortable);
