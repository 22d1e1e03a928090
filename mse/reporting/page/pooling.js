// Weighted statistics and their Monte Carlo errors. This follows mse/statistics/pooling.py, and a test holds them together.

/** Replicates lie cell after cell. Those with the same number in `clusters` share a draw of the fit. */
function makeSample(counts, cellWeights, clusters) {
  const weights = new Float64Array(counts.reduce((a, b) => a + b, 0));
  let start = 0, squares = 0;
  counts.forEach((count, cell) => {
    weights.fill(cellWeights[cell] / count, start, (start += count));
    squares += cellWeights[cell] ** 2 / count;
  });
  return { counts, cellWeights, clusters, weights, effective: 1 / squares };
}

function weightedMean(sample, values) {
  let total = 0;
  for (let i = 0; i < values.length; i++) if (sample.weights[i]) total += values[i] * sample.weights[i];
  return total;
}

/** The variance of one cell's mean: if its replicates were independent, and as they are. Also how many clusters it has. */
function cellVariances(sample, values, start, count) {
  const totals = (sample.totals ??= new Float64Array(values.length)), met = (sample.met ??= new Uint8Array(values.length));
  let mean = 0, squares = 0, between = 0, clusters = 0;
  for (let i = start; i < start + count; i++) mean += values[i];
  for (let i = start; i < start + count; i++) {
    const gap = values[i] - mean / count;
    squares += gap ** 2;
    totals[sample.clusters[i]] += gap;
    met[sample.clusters[i]] = 1;
  }
  for (let i = start; i < start + count; i++) {
    const cluster = sample.clusters[i];
    clusters += met[cluster];
    between += totals[cluster] ** 2;
    totals[cluster] = met[cluster] = 0;
  }
  return [squares / (count - 1) / count, (between * clusters) / (clusters - 1) / count ** 2, clusters];
}

/**
 * Only the spread within cells is Monte Carlo error, and sharing draws can only add to it.
 * With `whole`, the `counts` and `clusters` by cell of a run that the sample is a part of, it is that run's error.
 */
function meanError(sample, values, whole) {
  let alone = 0, shared = 0, start = 0;
  sample.counts.forEach((count, cell) => {
    if (sample.cellWeights[cell]) {
      let [own, clustered, clusters] = cellVariances(sample, values, start, count);
      if (whole) {
        // More replicates lessen only the variance within draws. Where too few share one to tell it apart, none is assumed.
        const all = whole.counts[cell], between = (clustered - own) / (1 / clusters - 1 / count);
        own *= count / all;
        clustered = count >= 2 * clusters ? own + between * (1 / clusters - 1 / all) : (clustered * clusters) / whole.clusters[cell];
      }
      alone += sample.cellWeights[cell] ** 2 * own;
      shared += sample.cellWeights[cell] ** 2 * clustered;
    }
    start += count;
  });
  return Math.sqrt(Math.max(alone, shared));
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
function pairedError(sample, one, other, whole) {
  const gaps = new Float64Array(one.influence.length);
  for (let i = 0; i < gaps.length; i++) gaps[i] = one.influence[i] * one.slope - other.influence[i] * other.slope;
  return meanError(sample, gaps, whole);
}
