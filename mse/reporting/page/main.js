// Starting the page, and redrawing it. The answer is redrawn at once; the rest follows, nearest to the reader first.

let waiting = [], working = false;

function redraw() {
  const view = chosen().length ? pooled(currentSet()) : null;
  for (const part of document.querySelectorAll("[data-set]")) part.hidden = Number(part.dataset.set) !== state.set;
  for (const id of ["table", "showing", "trade_offs", "futures", "kobe", "uncertainties"]) byId(id).hidden = !view;
  waiting = [];
  if (!view) {
    return byId("verdict").replaceChildren(element("p", { class: "warning" }, say(chosen().length ? "no_weight" : "no_procedure")));
  }
  drawShowing(view);
  drawVerdict(view);
  drawTable(view);
  const axes = levelViews();
  waiting = [
    { place: byId("trade-off"), run: () => drawTradeOff(view), live: true },
    { place: byId("by-level"), run: () => drawByLevel(axes), live: true },
    { place: byId("influence"), run: () => drawInfluence(axes), live: true },
    { place: byId("by-trial"), run: drawTrials, live: true },
    ...fixedChartTasks(),
  ];
  work();
}

/** One task at a time, leaving the browser free in between. While any is left, the page is marked as busy. */
async function work() {
  if (working) return;
  working = true;
  document.body.setAttribute("aria-busy", true);
  const distance = ({ place }) => {
    const box = place.getBoundingClientRect();
    return Math.max(box.top - innerHeight, -box.bottom, 0);
  };
  const urgency = (task) => Math.min(distance(task), task.live ? 1 : Infinity);
  while ((await new Promise((resume) => setTimeout(resume)), waiting.length)) {
    const next = waiting.reduce((a, b) => (urgency(b) < urgency(a) ? b : a));
    waiting = waiting.filter((task) => task !== next);
    try {
      await next.run();
    } catch (error) {
      console.error(error);
    }
  }
  working = false;
  document.body.setAttribute("aria-busy", false);
}

function start() {
  resetState();
  buildControls();
  redraw();
}

loadReport().then(() => {
  document.querySelector("aside").hidden = false;
  byId("controls").open = matchMedia("(min-width: 1000px)").matches;
  byId("reset").addEventListener("click", start);
  document.querySelector("form").addEventListener("submit", (event) => event.preventDefault());
  let width = innerWidth, closed = [];
  addEventListener("resize", () => {
    if (innerWidth !== width) redraw();
    width = innerWidth;
  });
  addEventListener("beforeprint", () => {
    closed = [...document.querySelectorAll("main details:not([open])")];
    for (const part of closed) part.open = true;
  });
  addEventListener("afterprint", () => closed.forEach((part) => (part.open = false)));
  start();
});
