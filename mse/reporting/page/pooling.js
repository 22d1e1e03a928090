// Weighted statistics and their Monte Carlo errors. This follows mse/statistics/pooling.py, and a test holds them together.

/** Replicates lie cell after cell. */
function makeSample(counts, cellWeights) {
  const weights = new Float64Array(counts.reduce((a, b) => a + b, 0));
  let start = 0, squares = 0;
  counts.forEach((count, cell) => {
    weights.fill(cellWeights[cell] / count, start, (start += count));
    squares += cellWeights[cell] ** 2 / count;
  });
  return { counts, cellWeights, weights, effective: 1 / squares };
}

function weightedMean(sample, values) {
  let total = 0;
  for (let i = 0; i < values.length; i++) if (sample.weights[i]) total += values[i] * sample.weights[i];
  return total;
}

/** Only the spread within cells is Monte Carlo error. */
function meanError(sample, values) {
  let variance = 0, start = 0;
  sample.counts.forEach((count, cell) => {
    if (sample.cellWeights[cell]) {
      let mean = 0, squares = 0;
      for (let i = start; i < start + count; i++) mean += values[i];
      for (let i = start; i < start + count; i++) squares += (values[i] - mean / count) ** 2;
      variance += (sample.cellWeights[cell] ** 2 * squares) / (count - 1) / count;
    }
    start += count;
  });
  return Math.sqrt(variance);
}

const orders = new WeakMap();

function quantileAt(sample, values, quantile) {
  if (!orders.has(values)) orders.set(values, Uint32Array.from(values.keys()).sort((a, b) => values[a] - values[b]));
  let reached = 0, low, last;
  for (const i of orders.get(values)) {
    if (!sample.weights[i]) continue;
    reached += sample.weights[i];
    last = values[i];
    if (low === undefined && reached >= quantile - 1e-10) low = last;
    if (reached >= quantile + 1e-10) break;
  }
  return ((low ?? last) + last) / 2;
}

/** The mean or a quantile of `rows[0]`. Of several rows, as for risk 3, the one with the largest mean. */
function estimate(sample, rows, quantile) {
  const means = rows.map((row) => weightedMean(sample, row));
  const worst = Math.max(means.indexOf(Math.max(...means)), 0), values = rows[worst];
  if (quantile === null || Number.isNaN(means[worst])) {
    return { value: means[worst], error: meanError(sample, values), influence: values, slope: 1 };
  }
  const value = quantileAt(sample, values, quantile);
  const below = new Uint8Array(values.length);
  for (let i = 0; i < values.length; i++) below[i] = values[i] <= value;
  const shareError = meanError(sample, below), reach = 2 * Math.max(shareError, 0.5 / sample.effective);
  const low = Math.max(quantile - reach, 0), high = Math.min(quantile + reach, 1);
  const slope = (quantileAt(sample, values, high) - quantileAt(sample, values, low)) / (high - low);
  return { value, error: shareError * slope, influence: below, slope: -slope };
}

/** The error of the difference between two procedures, which share their futures. */
function pairedError(sample, one, other) {
  const gaps = new Float64Array(one.influence.length);
  for (let i = 0; i < gaps.length; i++) gaps[i] = one.influence[i] * one.slope - other.influence[i] * other.slope;
  return meanError(sample, gaps);
}
