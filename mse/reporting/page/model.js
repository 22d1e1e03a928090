// The report's data, the reader's choices, and the figures that follow from the two.

let report, replicateValues, state;

async function unpack(id) {
  const text = atob(document.getElementById(id).textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

async function loadReport() {
  report = await (await unpack("described")).json();
  replicateValues = new Float32Array(await (await unpack("values")).arrayBuffer());
}

const total = (numbers) => numbers.reduce((a, b) => a + b, 0);
const isObjective = (statistic) => statistic.atLeast !== null || statistic.atMost !== null;
const positions = (items, test = () => true) => items.flatMap((item, n) => (test(item, n) ? [n] : []));
const objectives = () => positions(report.statistics, isObjective);
const chosen = () => positions(state.procedures, (on) => on);
const currentSet = () => report.sets[state.set];

function resetState() {
  const statistics = report.statistics;
  const x = Math.max(statistics.findIndex((one) => one.quantity === "catch" && one.direction > 0), 0);
  state = {
    set: 0,
    procedures: report.procedures.map(() => true),
    thresholds: statistics.map((one) => one.atLeast ?? one.atMost),
    levels: new Map(), // by axis and level, so that a change carries over to the trials
    x,
    y: Math.min(x === 0 ? 1 : 0, statistics.length - 1),
    byLevel: 0,
  };
}

const levelKey = (axis, n) => JSON.stringify([axis.name, axis.levels[n]]);
const levelChoice = (axis, n) => ({ on: true, weight: axis.shares[n], ...state.levels.get(levelKey(axis, n)) });
const levelWeights = (axis) => axis.levels.map((_, n) => levelChoice(axis, n)).map(({ on, weight }) => on * weight);
const isReweighted = (set) => set.axes.some((axis) => levelWeights(axis).some((w, n) => w !== axis.shares[n]));

/** Null if no cell is left. `only` is an axis and the position of its one level to keep. */
function cellWeights(set, only) {
  let weights = set.weights;
  if (isReweighted(set)) {
    weights = set.interaction;
    for (const axis of set.axes) {
      const byLevel = levelWeights(axis);
      weights = weights.map((weight, cell) => weight * byLevel[axis.ofCell[cell]]);
    }
  }
  if (only) weights = weights.map((weight, cell) => weight * (only[0].ofCell[cell] === only[1]));
  const sum = total(weights);
  return sum > 0 ? weights.map((weight) => weight / sum) : null;
}

function rowsOf(set, statistic, procedure) {
  const size = total(set.counts), { rows, start } = set.values[statistic];
  set.rows ??= set.values.map(() => []);
  return (set.rows[statistic][procedure] ??= Array.from({ length: rows }, (_, row) => {
    const first = start + (procedure * rows + row) * size;
    return replicateValues.subarray(first, first + size);
  }));
}

/** A set under the present weights, or null. Figures are worked out when they are first asked for. */
function pooled(set, only) {
  const weights = cellWeights(set, only);
  if (!weights) return null;
  set.clusterOf ??= Uint32Array.from(replicateValues.subarray(set.clusters, set.clusters + total(set.counts)));
  const sample = makeSample(set.counts, weights, set.clusterOf), asRun = !only && !isReweighted(set), known = new Map();
  const whole = asRun && total(set.counts) < total(set.allCounts) ? { counts: set.allCounts, clusters: set.allClusters } : null;
  const effective = asRun ? 1 / total(weights.map((weight, cell) => weight ** 2 / set.allCounts[cell])) : sample.effective;
  const fresh = (statistic, procedure) => {
    const key = `${statistic} ${procedure}`;
    if (!known.has(key)) known.set(key, estimate(sample, rowsOf(set, statistic, procedure), report.statistics[statistic].quantile));
    return known.get(key);
  };
  const at = (statistic, procedure) =>
    asRun
      ? { value: Number(set.value[statistic][procedure]), error: Number(set.error[statistic][procedure]) }
      : fresh(statistic, procedure);
  return {
    at,
    effective,
    cells: weights.filter(Boolean).length,
    pairedError: (statistic, one, other) => pairedError(sample, fresh(statistic, one), fresh(statistic, other), whole),
    /** Whether two procedures differ by no more than two standard errors of their paired difference. */
    alike(statistic, one, other) {
      const error = this.pairedError(statistic, one, other);
      const [a, b] = [at(statistic, one).value, at(statistic, other).value];
      return Math.abs(a - b) <= 2 * error + 1e-7 * Math.abs(a);
    },
    best(statistic, among) {
      const sign = report.statistics[statistic].direction, score = (n) => sign * at(statistic, n).value;
      const known = among.filter((n) => !Number.isNaN(score(n)));
      return sign && known.length ? known.reduce((a, b) => (score(b) > score(a) ? b : a)) : null;
    },
    outcome(statistic, procedure) {
      const { value, error } = at(statistic, procedure), threshold = state.thresholds[statistic];
      const margin = (value - threshold) * report.statistics[statistic].direction;
      return { passed: margin >= -(asRun ? 1e-9 : 1e-7) * Math.abs(threshold), close: Math.abs(margin) < 2 * error };
    },
    met(procedure) {
      return objectives().filter((statistic) => this.outcome(statistic, procedure).passed).length;
    },
  };
}
