// The resources' loads, under the Gantt chart and on its scale. A row has the held amount as an area, below its capacity.
function loadChart(resources, canvas) {
  const HELD = "#8f9fe8", OVER = "#d7261e", ABSENT = "#e3e6ea", INK = "#1d2733", height = resources.length > 12 ? 22 : 40;

  function draw(pen, { x, from, to, left, width }) {
    resources.forEach((resource, row) => {
      const floor = (row + 1) * height - 2, y = (amount) => floor - (amount / resource.top) * (height - 8);
      pen.fillStyle = INK;
      pen.fillText(resource.name, 0, (row + 0.5) * height, left - 10);
      pen.fillStyle = "#edeff2";
      pen.fillRect(0, row * height, width, 1);
      resource.levels.forEach(([start, held, capacity], k) => {
        const end = resource.levels[k + 1]?.[0] ?? to;
        if (end < from || start > to) return;
        const a = Math.max(left, x(start)), size = Math.min(width, x(end)) - a;
        const bar = (colour, top, bottom) => ((pen.fillStyle = colour), pen.fillRect(a, top, size, bottom - top));
        bar(ABSENT, y(resource.top), y(capacity));
        bar(HELD, y(Math.min(held, capacity)), floor);
        if (held > capacity) bar(OVER, y(held), y(capacity));
        bar(INK, y(capacity) - 0.5, y(capacity) + 0.5);
      });
    });
  }

  // The title and the lines of a tooltip.
  function describe(offsetY, time) {
    const resource = resources[Math.floor(offsetY / height)], level = resource?.levels.findLast(([start]) => start <= time);
    if (!level) return null;
    const holders = resource.holds.filter(([start, end]) => start <= time && time < end);
    return [`${resource.name}: ${level[1]} of ${level[2]}`, holders.slice(0, 12).map(([, , amount, text]) => [String(amount), text])];
  }

  return { canvas, height: resources.length * height, draw, describe };
}
