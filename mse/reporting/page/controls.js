// The controls. Each changes `state`, then asks for a redraw.

function control(made, event, change) {
  made.addEventListener(event, () => {
    if (!made.checkValidity()) return;
    change(made);
    redraw();
  });
  return made;
}

function checkbox(attributes, on, change) {
  return control(element("input", { type: "checkbox", ...attributes, ...(on && { checked: "" }) }), "change", (box) => change(box.checked));
}

function numberBox(attributes, change) {
  return control(element("input", { type: "number", step: "any", required: "", ...attributes }), "input", (box) => change(box.valueAsNumber));
}

function fillSelect(id, labels, key, after = () => {}) {
  const select = element("select", { id }, labels.map((label, n) => element("option", { value: n }, label)));
  select.value = state[key];
  byId(id).replaceWith(
    control(select, "change", () => {
      state[key] = Number(select.value);
      after();
    }),
  );
}

function fillFieldset(id, rows) {
  byId(id).replaceChildren(byId(id).querySelector("legend"), ...rows);
  byId(id).hidden = !rows.length;
}

function buildWeights() {
  const rows = currentSet().axes.flatMap((axis, a) => {
    if (axis.levels.length < 2) return [];
    const levels = axis.levels.map((level, n) => {
      const key = levelKey(axis, n), { on, weight } = levelChoice(axis, n), data = { "data-axis": a, "data-level": n };
      const set = (change) => state.levels.set(key, { ...state.levels.get(key), ...change });
      const about = { "aria-label": say("weight_of", { name: `${axis.name} ${level}` }), min: 0, max: 1e9 };
      return element(
        "div",
        { class: "row" },
        element("label", {}, checkbox(data, on, (on) => set({ on })), level),
        numberBox({ ...data, ...about, value: Number((100 * weight).toPrecision(3)) }, (percent) => set({ weight: percent / 100 })),
      );
    });
    return [element("p", { class: "axis" }, axis.name), ...levels];
  });
  fillFieldset("weights", rows);
}

function buildControls() {
  const labels = report.statistics.map((one) => one.label);
  fillSelect("set", report.sets.map(setName), "set", buildWeights);
  fillSelect("x-statistic", labels, "x");
  fillSelect("y-statistic", labels, "y");
  fillSelect("level-statistic", labels, "byLevel");
  const picks = report.procedures.map((_, n) =>
    element("label", {}, checkbox({ "data-procedure": n }, true, (on) => (state.procedures[n] = on)), element("span", {}, procedureName(n))),
  );
  fillFieldset("pick-procedures", picks);
  const thresholds = objectives().map((n) => {
    const one = report.statistics[n], limits = one.units === "probability" && { min: 0, max: 1 };
    const box = numberBox({ "data-statistic": n, value: state.thresholds[n], ...limits }, (value) => (state.thresholds[n] = value));
    return element("label", { class: "row" }, element("span", {}, one.label), one.atLeast === null ? "≤" : "≥", box);
  });
  fillFieldset("thresholds", thresholds);
  buildWeights();
}
