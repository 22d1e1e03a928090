// The table of procedures and statistics.

function statisticHeading(statistic) {
  const one = report.statistics[statistic], plain = one.units === "probability" || one.units === "ratio";
  const notes = [isObjective(one) && goalOf(statistic), !plain && one.shownUnits].filter(Boolean);
  return [one.label, notes.length > 0 && element("small", {}, notes.join(" "))];
}

function statisticCell(view, statistic, procedure) {
  const one = report.statistics[statistic], { value, error } = view.at(statistic, procedure);
  const scores = chosen().map((n) => one.direction * view.at(statistic, n).value).filter(Number.isFinite);
  const low = Math.min(...scores), high = Math.max(...scores), best = view.best(statistic, chosen());
  const ranked = best !== null && formatted(statistic, Math.abs(high)) !== formatted(statistic, Math.abs(low));
  const mark = !ranked ? "" : procedure === best ? "★" : view.alike(statistic, procedure, best) ? "≈" : "";
  const data = { "data-statistic": statistic, "data-procedure": procedure, "data-value": value, "data-error": error };
  const cell = element(
    "td",
    { ...data, style: shading(ranked ? (one.direction * value - low) / (high - low) : NaN) },
    mark && element("span", { class: "sign" }, mark),
    formatted(statistic, value),
    element("small", {}, ` ±${formatted(statistic, error, value)}`),
  );
  if (isObjective(one)) {
    const { passed, close } = view.outcome(statistic, procedure), word = passed ? "pass" : "fail";
    cell.append(element("span", { class: `badge ${word}` }, say(word) + (close ? " ?" : "")));
  }
  return cell;
}

function metCell(view, procedure) {
  const met = view.met(procedure), all = objectives().length;
  const text = say("count", { n: met, total: all });
  return element("td", {}, met === all ? element("span", { class: "badge pass" }, text) : text);
}

function drawTable(view) {
  const procedures = chosen(), names = procedures.map((n) => () => procedureName(n));
  const goals = objectives(), others = positions(report.statistics, (one) => !isObjective(one));
  const headings = (statistics) => statistics.map((n) => () => statisticHeading(n)), parts = [];
  if (goals.length) {
    const cell = (row, column) => (column < goals.length ? statisticCell(view, goals[column], procedures[row]) : metCell(view, procedures[row]));
    parts.push(element("h3", {}, say("objectives")), ...grid(say("procedure"), names, [...headings(goals), () => say("met")], cell, 6));
  }
  if (goals.length && others.length) parts.push(element("h3", {}, say("other_statistics")));
  if (others.length > 6 && others.length > procedures.length) {
    const cell = (row, column) => statisticCell(view, others[row], procedures[column]);
    parts.push(element("div", { class: "stacked-errors" }, grid(say("statistic"), headings(others), names, cell)));
  } else if (others.length) {
    parts.push(...grid(say("procedure"), names, headings(others), (row, column) => statisticCell(view, others[column], procedures[row]), 6));
  }
  byId("table").replaceChildren(...parts, element("p", { class: "note" }, say("table_reading")));
}
