// The report: its chart, and why each late job is late.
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
  chart.load(data);
  chart.compare(data);
  chart.draw();
})();
