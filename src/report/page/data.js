// The page's data, as report/overview.cpp and report/cube.cpp write it, and sums over it.
/* exported decodeRegion, meanSpectrum, tellingBand, nearest, clamp, extent */

/** @typedef {{bits: number, codes: string, scales: string}} Packed */
/** @typedef {{bin: number, x: string, raw: Packed, filtered: Packed, error: Packed}} PackedCube */
/**
 * @typedef {{bin: number, x: string, shapes: Packed, scores: Packed, residual: Packed, whole:
 * Packed, wholePixels: number[]}} ScoreCube
 */
/** @typedef {{index: number, place: string, state: number}} Flagged */
/**
 * @typedef {object} StoredRegion
 * @property {number} number
 * @property {string} name
 * @property {string} xTitle
 * @property {string} quantity
 * @property {boolean} isAngle
 * @property {boolean} reversed
 * @property {number} lines
 * @property {number} samples
 * @property {number} stride
 * @property {number} typical
 * @property {string} notice
 * @property {string[]} labels
 * @property {string} states
 * @property {PackedCube|ScoreCube} cube
 * @property {number[]} steps
 * @property {string} stepTitle
 * @property {number} widening
 * @property {Flagged[]} flagged
 * @property {number} flaggedCount
 * @property {PackedCube|null} flaggedCube
 */
/**
 * @typedef {{x: Float64Array, raw: Float64Array, filtered: Float64Array, error: Float64Array}}
 * Cube
 */
/**
 * @typedef {{stored: StoredRegion, width: number, height: number, cube: Cube, flaggedCube:
 * Cube|null, states: Uint8Array}} Region
 */
/**
 * @typedef {{left: number, top: number, right: number, bottom: number}} Box Its edges are inside.
 */
/** @typedef {[number, number]} Interval */

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @type {(text: string) => Uint8Array} */
function bytesOf(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; ++i) bytes[i] = letters.charCodeAt(i);
  return bytes;
}

/** @type {(packed: Packed, points: number) => Float64Array} */
function unpack(packed, points) {
  const buffer = bytesOf(packed.codes).buffer;
  const codes = new (
      packed.bits === 32     ? Float32Array :
          packed.bits === 16 ? Uint16Array :
                               Uint8Array)(buffer);
  const scales = new Float64Array(bytesOf(packed.scales).buffer);
  const gap = packed.bits === 32 ? NaN : 2 ** packed.bits - 1;
  const values = new Float64Array(codes.length);
  for (let k = 0; k < codes.length; ++k) {
    const row = 2 * Math.floor(k / points);
    values[k] = codes[k] === gap ? NaN : scales[row] + scales[row + 1] * codes[k];
  }
  return values;
}

/**
 * The shapes are the mean, the loadings, and that of the errors.
 * @type {(packed: ScoreCube, x: Float64Array) => Cube}
 */
function rebuildCube(packed, x) {
  const points = x.length;
  const shapes = unpack(packed.shapes, points);
  const rank = shapes.length / points - 2;
  const scores = unpack(packed.scores, rank + 1);
  const raw = unpack(packed.residual, points);
  const [filtered, error] = [0, 1].map(() => new Float64Array(raw.length));
  for (let row = 0; row * points < raw.length; ++row) {
    const size = 2 ** scores[row * (rank + 1) + rank];
    for (let j = 0; j < points; ++j) {
      let value = shapes[j];
      for (let k = 0; k < rank; ++k)
        value += scores[row * (rank + 1) + k] * shapes[(k + 1) * points + j];
      filtered[row * points + j] = value;
      error[row * points + j] = size * shapes[(rank + 1) * points + j];
    }
  }
  const whole = unpack(packed.whole, points);
  packed.wholePixels.forEach(
      (row, k) => filtered.set(whole.subarray(k * points, (k + 1) * points), row * points));
  for (let k = 0; k < raw.length; ++k) raw[k] += filtered[k];
  return {x, raw, filtered, error};
}

/** @type {(packed: PackedCube|ScoreCube) => Cube} */
function decodeCube(packed) {
  const x = new Float64Array(bytesOf(packed.x).buffer);
  if ('scores' in packed) return rebuildCube(packed, x);
  return {
    x,
    raw: unpack(packed.raw, x.length),
    filtered: unpack(packed.filtered, x.length),
    error: unpack(packed.error, x.length)
  };
}

/** @type {(stored: StoredRegion) => Region} */
function decodeRegion(stored) {
  return {
    stored,
    width: Math.ceil(stored.samples / stored.stride),
    height: Math.ceil(stored.lines / stored.stride),
    cube: decodeCube(stored.cube),
    flaggedCube: stored.flaggedCube && decodeCube(stored.flaggedCube),
    states: bytesOf(stored.states),
  };
}

/**
 * Errors are averaged as they are, since pixels may share theirs.
 * @type {(cube: Cube, rows: number[]) => Cube}
 */
function meanSpectrum(cube, rows) {
  const points = cube.x.length;
  /** @type {(values: Float64Array) => Float64Array} */
  const mean = (values) => {
    const sums = new Float64Array(points);
    const counts = new Float64Array(points);
    for (const row of rows) {
      for (let j = 0; j < points; ++j) {
        const value = values[row * points + j];
        if (!Number.isFinite(value)) continue;
        sums[j] += value;
        ++counts[j];
      }
    }
    return sums.map((sum, j) => sum / counts[j]);
  };
  return {x: cube.x, raw: mean(cube.raw), filtered: mean(cube.filtered), error: mean(cube.error)};
}

/**
 * Around the point where the filtered spectra differ most, or where a single one is highest.
 * @type {(cube: Cube) => Interval}
 */
function tellingBand(cube) {
  const points = cube.x.length;
  const rows = cube.filtered.length / points;
  const step = Math.ceil(rows / 500);
  const half = step * Math.floor(rows / step / 2);
  const spread = new Float64Array(points).map((_, j) => {
    let sum = 0;
    for (let row = 0; row < rows; row += step)
      sum += Math.abs(
                 cube.filtered[row * points + j] -
                 (rows > 1 ? cube.filtered[(row + half + 1) % rows * points + j] : 0)) ||
          0;
    return sum;
  });
  const [low, high] = extent([spread]);
  let from = spread.indexOf(high);
  let to = from;
  while (from > 0 && to - from < points / 20 && spread[from - 1] > (low + high) / 2) --from;
  while (to + 1 < points && to - from < points / 10 && spread[to + 1] > (low + high) / 2) ++to;
  return [from, to];
}

/** @type {(x: Float64Array, value: number) => number} */
function nearest(x, value) {
  return x.reduce(
      (best, own, j) => Math.abs(own - value) < Math.abs(x[best] - value) ? j : best, 0);
}

/** @type {(curves: Float64Array[]) => Interval} */
function extent(curves) {
  let low = Infinity;
  let high = -Infinity;
  for (const curve of curves) {
    for (const value of curve) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return low <= high ? [low, high] : [0, 0];
}
