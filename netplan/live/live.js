// What the server's callbacks call, and the map's keys.
const netplan = {
  // The server has escaped users' text.
  fill({ id, html }) {
    id.forEach((name, at) => {
      const panel = document.getElementById(name);
      if (panel.shown !== html[at]) panel.innerHTML = panel.shown = html[at];
    });
  },

  save({ name, content }) {
    const href = URL.createObjectURL(new Blob([Uint8Array.from(atob(content[0]), letter => letter.charCodeAt(0))]));
    Object.assign(document.createElement("a"), { href, download: name[0] }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  },
};

document.getElementById("map").addEventListener("keydown", event => {
  const move = { ArrowLeft: [-1, 0, 1], ArrowRight: [1, 0, 1], ArrowUp: [0, 1, 1], ArrowDown: [0, -1, 1],
    "+": [0, 0, 0.5], "=": [0, 0, 0.5], "-": [0, 0, 2] }[event.key];
  if (!move || event.ctrlKey || event.metaKey || event.target !== event.currentTarget) return;
  event.preventDefault();
  const plot = Bokeh.documents[0].get_model_by_name("map");
  [plot.x_range, plot.y_range].forEach((range, axis) => {
    const span = range.end - range.start, middle = range.start + span * (0.5 + move[axis] / 8);
    range.have_updated_interactively = true;
    range.setv({ start: middle - move[2] * span / 2, end: middle + move[2] * span / 2 });
  });
  Bokeh.index.get_one(plot).trigger_ranges_update_event();
});
