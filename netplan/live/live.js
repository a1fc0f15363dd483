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
  const plot = Bokeh.documents[0].get_model_by_name("map"), view = Bokeh.index.get_one(plot);
  const [xrs, yrs] = [plot.x_range, plot.y_range].map(({ start, end }, axis) => {
    const middle = (start + end) / 2 + move[axis] * (end - start) / 8, half = move[2] * (end - start) / 2;
    return new Map([["default", { start: middle - half, end: middle + half }]]);
  });
  view.update_range({ xrs, yrs });
  view.trigger_ranges_update_event();
});
