// The answer in plain words, made from the numbers.

const MOST_SACRIFICES = 2, MOST_IN_VIEW = 6;

/** Where a procedure is furthest behind the best of its rivals, relative to that best. One item for each quantity. */
function sacrifices(view, procedure, rivals) {
  const found = report.statistics.flatMap((one, statistic) => {
    const best = view.best(statistic, rivals);
    if (best === null) return [];
    const [own, top] = [procedure, best].map((n) => view.at(statistic, n).value);
    const size = Math.abs(top - own) / (one.units === "probability" ? 1 : Math.max(Math.abs(top), Math.abs(own)));
    const kind = `${one.quantity} ${one.direction}`;
    return size > 1e-7 ? [{ statistic, best, own, top, size, kind }] : [];
  });
  const kinds = new Set();
  return found
    .sort((a, b) => b.size - a.size)
    .filter(({ kind }) => !kinds.has(kind) && kinds.add(kind))
    .slice(0, MOST_SACRIFICES)
    .map(({ statistic, best, own, top }) =>
      say(view.alike(statistic, procedure, best) ? "gives_up_close" : "gives_up_item", {
        statistic: report.statistics[statistic].label,
        value: withUnits(statistic, own),
        best: withUnits(statistic, top),
        other: nameOf(best),
      }),
    );
}

function procedureLine(view, procedure, rivals) {
  const failed = objectives()
    .filter((statistic) => !view.outcome(statistic, procedure).passed)
    .map((statistic) => {
      const value = withUnits(statistic, view.at(statistic, procedure).value);
      return say("fails_item", { statistic: report.statistics[statistic].label, value, goal: goalOf(statistic) });
    });
  const lost = failed.length ? [] : sacrifices(view, procedure, rivals);
  const text = failed.length ? say("fails", { what: listed(failed) }) : lost.length ? say("gives_up", { what: listed(lost) }) : say("gives_nothing");
  return element("li", {}, element("b", {}, say("name_colon", { name: nameOf(procedure) })), text);
}

function drawVerdict(view) {
  const procedures = chosen(), all = objectives().length, most = Math.max(...procedures.map((n) => view.met(n)));
  const leaders = procedures.filter((n) => view.met(n) === most), names = listed(leaders.map(nameOf));
  const key = !all ? "no_objectives" : most < all ? "none_meet" : leaders.length > MOST_IN_VIEW ? "many_meet" : leaders.length > 1 ? "some_meet" : "one_meets";
  const parts = [element("p", { class: "headline" }, say(key, { names, n: most, total: all, count: leaders.length, of: procedures.length }))];

  const close = procedures.flatMap((procedure) =>
    objectives()
      .filter((statistic) => view.outcome(statistic, procedure).close)
      .map((statistic) => say("close_item", { name: nameOf(procedure), statistic: report.statistics[statistic].label })),
  );
  if (close.length) parts.push(element("p", { class: "warning" }, say("close_calls", { what: close.join(say("clause_separator")) })));
  if (procedures.length > 1 || most < all) {
    const ordered = [...leaders, ...procedures.filter((n) => !leaders.includes(n))];
    const lines = ordered.map((n) => procedureLine(view, n, leaders.length > 1 ? leaders : procedures));
    const shown = lines.length <= MOST_IN_VIEW ? lines.length : Math.min(leaders.length, MOST_IN_VIEW);
    parts.push(element("ul", {}, lines.slice(0, shown)));
    if (shown < lines.length) {
      parts.push(element("details", { class: "prose" }, element("summary", {}, say("rest")), element("ul", {}, lines.slice(shown))));
    }
  }
  byId("verdict").replaceChildren(...parts);
}

function drawShowing(view) {
  const set = currentSet(), whole = (n) => fixed(n, 0), [used, all] = [total(set.counts), total(set.allCounts)];
  const moved = report.statistics.some((one, n) => state.thresholds[n] !== (one.atLeast ?? one.atMost));
  const changes = set.axes
    .filter((axis) => isReweighted({ axes: [axis] }))
    .map((axis) => {
      const weights = levelWeights(axis), shares = weights.map((weight) => fixed((100 * weight) / total(weights), 0));
      return `${axis.name}: ${axis.levels.map((level, n) => `${level} (${shares[n]}%)`).join(say("separator"))}.`;
    });
  const notes = [
    say("showing", { set: setName(set), cells: whole(view.cells), effective: whole(view.effective) }),
    set.description,
    changes.length && say("reweighted"),
    ...changes,
    moved && say("moved"),
    view.effective < 100 && say("few"),
    used < all && say("thinned", { used: whole(used), total: whole(all) }),
  ];
  byId("showing").textContent = notes.filter(Boolean).join(" ");
  document.body.classList.toggle("reweighted", changes.length > 0);
}
