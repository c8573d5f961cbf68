// The report: its chart, why each late job is late, and the dispatch lists to print.
(() => {
  const data = JSON.parse($("data").textContent), buttons = [...document.querySelectorAll("#late button")];
  const reasons = new Map(buttons.map((button, k) => [button.textContent, data.why[k]]));
  const chart = ganttChart({ texts: (step) => data.tips[step.number], click: (step) => follow(step ? step.jobs[0] || step.name : "", false) });

  function follow(job, move) {
    chart.scene.marks = [];
    chart.find(job, move);
    $("why").hidden = !reasons.has(job);
    if (reasons.has(job)) showWhy($("why"), reasons.get(job), chart);
  }

  for (const button of buttons) {
    button.onclick = () => {
      follow(button.textContent, true);
      $("search").scrollIntoView();
    };
  }
  // They are built only when they are wanted, and are then all that is printed.
  $("print").onclick = () => {
    const row = (tag) => (cells) => element("tr", ...cells.map((cell) => element(tag, cell ?? "")));
    $("lists").replaceChildren(...data.lists.map(([machine, [header, rows]]) => {
      const title = element("tr", Object.assign(element("th", element("h1", machine)), { colSpan: header.length }));
      return element("table", element("thead", title, row("th")(header)), element("tbody", ...rows.map(row("td"))));
    }));
    print();
  };
  addEventListener("afterprint", () => $("lists").replaceChildren());
  chart.load(data);
  chart.compare(data);
  chart.draw();
})();
