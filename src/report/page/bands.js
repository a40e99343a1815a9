// The area of a band, and its error.
/* exported bandArea, bandImage, bandErrors, residualImage */

/**
 * By trapezoids, which bridge a gap. The background is the line between the band's ends. A band of
 * one point gives its value.
 * @type {(x: Float64Array, values: Float64Array, start: number, band: Interval, background:
 *     boolean) => number}
 */
function bandArea(x, values, start, [from, to], background) {
  if (from === to) return values[start + from];
  let area = 0;
  let last = from;
  for (let j = from + 1; j <= to; ++j) {
    if (j < to && Number.isNaN(values[start + j])) continue;
    area += Math.abs(x[j] - x[last]) * (values[start + j] + values[start + last]) / 2;
    last = j;
  }
  return background ?
      area - Math.abs(x[to] - x[from]) * (values[start + from] + values[start + to]) / 2 :
      area;
}

/**
 * @type {(x: Float64Array, values: Float64Array, band: Interval, background: boolean) =>
 *     Float64Array}
 */
function bandImage(x, values, band, background) {
  return new Float64Array(values.length / x.length)
      .map((_, row) => bandArea(x, values, row * x.length, band, background));
}

/**
 * What each point of the band adds to its area.
 * @type {(x: Float64Array, band: Interval, background: boolean) => Float64Array}
 */
function bandWeights(x, [from, to], background) {
  if (from === to) return Float64Array.of(1);
  return new Float64Array(to - from + 1).map((_, k) => {
    const j = from + k;
    const width = Math.abs(x[Math.min(j + 1, to)] - x[Math.max(j - 1, from)]) / 2;
    return background && (j === from || j === to) ? width - Math.abs(x[to] - x[from]) / 2 : width;
  });
}

/** So many points at least show the noise around a band. */
const leastNoisePoints = 24;

/**
 * The standard errors of one row's raw and filtered area. The first is from the residual around the
 * band, so for a mean of pixels it allows for the noise that they share. The second is the lesser
 * of that, and of what the error band gives if all its errors go together.
 * @type {(cube: Cube, row: number, band: Interval, weights: Float64Array, widening: number) =>
 *     Interval}
 */
function areaErrors({x, raw, filtered, error}, row, [from, to], weights, widening) {
  const margin = Math.max(Math.ceil((leastNoisePoints - weights.length) / 2), 0);
  const start = row * x.length;
  let squares = 0;
  let count = 0;
  for (let j = Math.max(from - margin, 0); j <= Math.min(to + margin, x.length - 1); ++j) {
    const residual = raw[start + j] - filtered[start + j];
    if (!Number.isFinite(residual)) continue;
    squares += residual * residual;
    ++count;
  }
  let gain = 0;
  let together = 0;
  weights.forEach((weight, k) => {
    gain += weight * weight;
    together += Math.abs(weight) * error[start + from + k];
  });
  // A spectrum that was passed through has no residual, and so no error.
  const ofRaw = Math.sqrt(squares / count * gain * (from < to ? widening : 1)) || NaN;
  return [ofRaw, together < ofRaw ? together : ofRaw];
}

/**
 * For each row.
 * @type {(cube: Cube, band: Interval, background: boolean, widening: number) => Interval[]}
 */
function bandErrors(cube, band, background, widening) {
  const weights = bandWeights(cube.x, band, background);
  return Array.from(
      {length: cube.raw.length / cube.x.length},
      (_, row) => areaErrors(cube, row, band, weights, widening));
}

/**
 * The raw areas less the filtered ones, in standard deviations.
 * @type {(images: Float64Array[], errors: Interval[]) => Float64Array}
 */
function residualImage([raw, filtered], errors) {
  return raw.map((area, row) => (area - filtered[row]) / errors[row][0]);
}
