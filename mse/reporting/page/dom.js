// Making elements and words. Text is only ever added as text, so no label can become markup.

const byId = (id) => document.getElementById(id);

function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.flat().filter((child) => child !== null && child !== false));
  return made;
}

const say = (key, values = {}) => report.words[key].replace(/\{(\w+)\}/g, (_, name) => values[name]);
const listed = (items) => new Intl.ListFormat(report.language).format(items);
const fixed = (value, digits) => value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const nameOf = (procedure) => report.procedures[procedure].label;
const setName = (set) => (set.label === null ? say("reference") : say("trial", { name: set.label }));

/** Three significant figures, but a steady two or three decimals for probabilities and small ratios. */
function formatted(statistic, value, scale = value) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "–" : "∞";
  const units = report.statistics[statistic].units;
  if (units === "probability" || (units === "ratio" && Math.abs(scale) < 10)) return fixed(value, 3);
  return fixed(value, Math.min(Math.max(2 - Math.floor(Math.log10(Math.abs(scale) || 1)), 0), 12));
}

function withUnits(statistic, value) {
  const { units, shownUnits } = report.statistics[statistic];
  return formatted(statistic, value) + (units === "probability" || units === "ratio" ? "" : ` ${shownUnits}`);
}

function goalOf(statistic) {
  const value = state.thresholds[statistic].toLocaleString("en", { maximumSignificantDigits: 12 });
  return say(report.statistics[statistic].atLeast === null ? "at_most" : "at_least", { value });
}

const GLYPHS = { circle: "●", square: "■", "triangle-up": "▲", diamond: "◆", "triangle-down": "▼", cross: "✚", "triangle-right": "►" };

function procedureName(procedure) {
  const { colour, shape, label } = report.procedures[procedure];
  return [element("span", { class: "swatch", style: `color:${colour}`, "aria-hidden": true }, GLYPHS[shape]), label];
}

const shading = (share) => `background:rgba(86,180,233,${Number.isFinite(share) ? (0.04 + 0.5 * share).toFixed(2) : 0})`;

/** `rows` and `columns` give the content of their headings. Too many columns for a page go into several tables. */
function grid(corner, rows, columns, cell, most = 8) {
  const size = Math.ceil(columns.length / Math.ceil(columns.length / most)), tables = [];
  for (let first = 0; first < columns.length; first += size) {
    const shown = positions(columns).slice(first, first + size);
    const head = element("tr", {}, element("th", {}, corner), shown.map((n) => element("th", { scope: "col" }, columns[n]())));
    const body = rows.map((row, r) => element("tr", {}, element("th", { scope: "row" }, row()), shown.map((n) => cell(r, n))));
    const table = element("table", {}, element("thead", {}, head), element("tbody", {}, body));
    tables.push(element("div", { class: "scroll", tabindex: 0 }, table));
  }
  return tables;
}
