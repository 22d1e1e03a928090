// Drawing the charts that Python specified, at the width of the screen and for the chosen procedures.

const PANEL = 175, AXIS = 64, PANEL_GAP = 22, WIDEST = 860;

/** Change every object within `node`, innermost first. */
function rewrite(node, change) {
  if (Array.isArray(node)) return node.map((item) => rewrite(item, change));
  if (node === null || typeof node !== "object") return node;
  return change(Object.fromEntries(Object.entries(node).map(([key, value]) => [key, rewrite(value, change)])));
}

function fitted({ datasets, ...spec }, width) {
  const names = new Set(chosen().map(nameOf)), keep = (row) => !("procedure" in row) || names.has(row.procedure);
  spec = rewrite(spec, (node) => {
    if (!node.legend?.columns) return node;
    const values = node.field === "procedure" ? { values: [...names] } : {};
    return { ...node, legend: { ...node.legend, ...values, columns: width < 520 ? 2 : node.legend.columns, labelLimit: width < 520 ? 110 : 200 } };
  });
  spec.datasets = Object.fromEntries(Object.entries(datasets).map(([name, rows]) => [name, rows.filter(keep).map((row) => ({ ...row }))]));
  if (!spec.facet) return { ...spec, width: Math.min(width, WIDEST), autosize: { type: "fit-x", contains: "padding" } };
  const panels = new Set(spec.datasets[spec.data.name].map((row) => row[spec.facet.field])).size;
  const own = spec.resolve?.scale?.y === "independent", gap = PANEL_GAP + (own ? AXIS - 14 : 0), room = width - (own ? 20 : AXIS);
  const least = width < 520 ? 125 : PANEL, most = Math.max(Math.min(spec.columns, Math.floor(room / (least + gap))), 1);
  const columns = Math.ceil(panels / Math.ceil(panels / most)) || 1;
  return { ...spec, columns, spec: { ...spec.spec, width: Math.min(Math.floor(room / columns) - gap, 620) } };
}

function frame({ title, reading }) {
  const caption = element("figcaption", {}, element("b", {}, title), element("span", {}, reading));
  return element("figure", {}, caption, element("div", { class: "chart" }));
}

async function draw(figure, spec) {
  const place = figure.querySelector(".chart"), fresh = element("div");
  const drawn = await vegaEmbed(fresh, fitted(spec, place.clientWidth), { mode: "vega-lite", renderer: "svg", actions: false, logLevel: 1 });
  place.drawn?.finalize();
  place.drawn = drawn;
  place.replaceChildren(fresh);
}

/** One of the charts that follow every control. `axes` gives the statistic on each of its axes. */
async function drawLive(place, template, points, axes) {
  if (!points.length) return place.replaceChildren();
  if (!place.firstChild) place.append(frame(template));
  const goals = Object.entries(axes)
    .filter(([, statistic]) => isObjective(report.statistics[statistic]))
    .map(([axis, n]) => ({ [axis]: state.thresholds[n], side: `${axis} ${report.statistics[n].atLeast === null ? "at_most" : "at_least"}` }));
  const titled = (node) => (node.title?.[0] === "\0" ? { ...node, title: report.statistics[axes[node.title[1]]].title } : node);
  const finite = points.filter((point) => Object.keys(axes).every((axis) => Number.isFinite(point[axis] ?? point.value)));
  await draw(place.firstChild, { ...rewrite(template.spec, titled), datasets: { points: finite, goals } });
}

function drawTradeOff(view) {
  const signs = [state.x, state.y].map((n) => report.statistics[n].direction);
  const points = chosen().map((n) => {
    const [x, y] = [view.at(state.x, n), view.at(state.y, n)];
    // Without rounding, an axis would zoom in on differences in the last digits.
    const value = (one) => Number(one.value.toPrecision(9)), error = (one) => (one.error < 1e-7 * Math.abs(one.value) ? 0 : one.error);
    return { procedure: nameOf(n), x: value(x), y: value(y), x_error: error(x), y_error: error(y) };
  });
  for (const point of points) {
    const gains = (other) => [signs[0] * (other.x - point.x), signs[1] * (other.y - point.y)];
    point.dominated = !signs.includes(0) && points.some((other) => Math.min(...gains(other)) >= 0 && Math.max(...gains(other)) > 0);
  }
  byId("trade-off").dataset.points = JSON.stringify(points);
  return drawLive(byId("trade-off"), report.live.tradeOff, points, { x: state.x, y: state.y });
}

/** A task for each of the set's other charts that is not yet drawn for these procedures at this width. */
function fixedChartTasks() {
  const wanted = `${state.procedures} ${byId("answer").clientWidth}`;
  return [...document.querySelectorAll("[data-figures]")].flatMap((place) => {
    // Searches are made on the reference set alone, and stay in view whatever the set.
    const figures = currentSet().figures[place.dataset.figures] ?? report.sets[0].figures[place.dataset.figures];
    if (place.shownSet !== state.set) {
      for (const chart of place.querySelectorAll(".chart")) chart.drawn?.finalize();
      place.replaceChildren(...figures.map(frame));
      place.shownSet = state.set;
    }
    return figures.flatMap(({ spec }, n) => {
      const figure = place.children[n];
      return figure.drawnFor === wanted ? [] : [{ place: figure, run: () => draw(figure, spec).then(() => (figure.drawnFor = wanted)) }];
    });
  });
}
