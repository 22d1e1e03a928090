// Which uncertainties matter: the statistics within each level of the grid, and in each trial.

/** The axes that still have two or more levels with weight, and the set pooled within each of those levels. */
function levelViews() {
  const set = currentSet();
  return set.axes
    .map((axis) => ({
      name: axis.name,
      levels: axis.levels.map((label, n) => ({ label, view: pooled(set, [axis, n]) })).filter(({ view }) => view),
    }))
    .filter(({ levels }) => levels.length > 1);
}

/** A procedure that is best, or within Monte Carlo error of the best, at every level. Undefined if there is none. */
function steadyBest(axis, statistic) {
  const bests = axis.levels.map(({ view }) => view.best(statistic, chosen()));
  if (bests.includes(null)) return null;
  return [...new Set([...bests, ...chosen()])].find((n) =>
    axis.levels.every(({ view }, level) => n === bests[level] || view.alike(statistic, n, bests[level])),
  );
}

function drawInfluence(axes) {
  if (!axes.length) return byId("influence").replaceChildren(element("p", {}, say("no_axes")));
  const gaps = report.statistics.map((_, statistic) =>
    axes.map(({ levels }) => {
      const byProcedure = chosen().map((n) => levels.map(({ view }) => view.at(statistic, n).value));
      return total(byProcedure.map((values) => Math.max(...values) - Math.min(...values))) / byProcedure.length;
    }),
  );
  const cell = (statistic, n) => {
    const largest = Math.max(...gaps[statistic]), changes = steadyBest(axes[n], statistic) === undefined;
    const text = formatted(statistic, gaps[statistic][n], largest);
    return element("td", { style: shading(gaps[statistic][n] / largest) }, changes && element("span", { class: "sign" }, "⇄"), text);
  };
  byId("influence").replaceChildren(
    element("h3", {}, say("influence")),
    element("p", { class: "note" }, say("influence_reading")),
    ...grid(say("statistic"), report.statistics.map((one) => () => one.title), axes.map((axis) => () => axis.name), cell),
  );
}

function pointsOf(view, group, level) {
  return chosen().map((n) => {
    const { value, error } = view.at(state.byLevel, n);
    return { group, level, procedure: nameOf(n), value, mc_error: error };
  });
}

function drawByLevel(axes) {
  const statistic = state.byLevel;
  const lines = axes.flatMap((axis) => {
    const steady = steadyBest(axis, statistic);
    if (steady === null || chosen().length < 2) return [];
    if (steady !== undefined) return [say("best_same", { axis: axis.name, name: nameOf(steady) })];
    const bests = axis.levels.map(({ label, view }) => say("best_at", { level: label, name: nameOf(view.best(statistic, chosen())) }));
    return [say("best_changes", { axis: axis.name, what: bests.join(say("clause_separator")) })];
  });
  byId("best-by-level").replaceChildren(...lines.map((line) => element("li", {}, line)));
  const points = axes.flatMap(({ name, levels }) => levels.flatMap(({ label, view }) => pointsOf(view, name, label)));
  return drawLive(byId("by-level"), report.live.byLevel, points, { x: statistic });
}

function drawTrials() {
  const sets = report.sets.length < 2 ? [] : report.sets.map((set) => ({ name: set.label ?? say("reference"), view: pooled(set) }));
  const cell = (row, column) => (sets[row].view ? metCell(sets[row].view, chosen()[column]) : element("td", {}, "–"));
  const parts = () => [
    element("h3", {}, say("met_by_trial")),
    element("p", { class: "note" }, say("met_reading")),
    ...grid("", sets.map(({ name }) => () => name), chosen().map((n) => () => procedureName(n)), cell),
  ];
  byId("met-by-trial").replaceChildren(...(sets.length && objectives().length ? parts() : []));
  const points = sets.flatMap(({ name, view }) => (view ? pointsOf(view, "", name) : []));
  return drawLive(byId("by-trial"), report.live.trials, points, { x: state.byLevel });
}
