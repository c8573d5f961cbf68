// A job's chain of waits: the time by cause, then each step's waits in their order. The chart marks them on their machines.
const CAUSE_COLOURS = {
  machine: "#e08a1e", held: "#b5651d", material: "#c2477f",
  changeover: "#4a5561", crew: "#7a5fc7", release: "#2aa198", shift: "#aab2bc", stop: "#8c5a3c",
  lag: "#c2a93a", batch: "#d06aa6", idle: "#d7261e", work: "#6fa8dc",
};

function showWhy(target, why, chart) {
  const meter = classed("meter causes", element("div")), rows = [];
  for (const [cause, title, , total] of why.totals) {
    meter.appendChild(Object.assign(swatch(CAUSE_COLOURS[cause]), { title })).style.flex = total;
  }
  const line = (cause, text, length) => element("tr", element("td", swatch(CAUSE_COLOURS[cause]), text), classed("figure", element("td", length)));
  why.links.forEach(([operation, cause, , , length, text], k) => {
    if (operation !== why.links[k - 1]?.[0]) rows.push(element("tr", Object.assign(element("th", operation), { colSpan: 2 })));
    rows.push(line(cause, text, length));
  });
  target.replaceChildren(
    element("h2", why.title), element("p", why.summary), meter,
    classed("waits", element("div",
      element("table", element("tr", element("th", why.total[0]), classed("figure", element("th", why.total[1]))), ...why.totals.map(([cause, name, length]) => line(cause, name, length))),
      element("table", ...rows))),
    classed("hint", element("p", why.unlisted ? `The longest are listed, and ${why.unlisted} more are only in the sums.` : "")),
  );
  // The closed times within a wait are drawn anyway.
  const marked = why.links.filter(([, cause]) => !["work", "shift", "stop"].includes(cause));
  chart.scene.marks = marked.map(([name, cause, start, end]) => ({ step: chart.scene.named.get(name), start, end, colour: CAUSE_COLOURS[cause] })).filter((mark) => mark.step);
  chart.redraw();
}
