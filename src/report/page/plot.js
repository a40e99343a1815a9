// Draws a spectrum with its error band, and the residual below it.
/* global extent */
/* exported drawProfile, drawSpectrum, contextOf, shortNumber */

/** @type {(canvas: HTMLCanvasElement) => CanvasRenderingContext2D} */
const contextOf = (canvas) => /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));

/** @type {(value: number, digits?: number) => string} */
function shortNumber(value, digits = 4) {
  if (!Number.isFinite(value)) return 'missing';
  const rounded = Number(value.toPrecision(digits));
  return rounded !== 0 && (Math.abs(rounded) >= 1e7 || Math.abs(rounded) < 1e-4) ?
      rounded.toExponential() :
      String(rounded);
}

/** @type {(range: Interval, most: number) => number[]} */
function ticksOf([low, high], most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) || 10);
  const first = Math.ceil(low / step);
  return Array.from(
      {length: Math.min(Math.floor(high / step) - first + 1 || 0, 20)},
      (_, k) => (first + k) * step);
}

/** @type {(range: Interval) => Interval} */
function padded([low, high]) {
  const margin = (high - low) * 0.05 || Math.abs(low) * 0.05 || 1;
  return [low - margin, high + margin];
}

/** One frame, with its scales. */
class Panel {
  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Box} frame
   * @param {Interval} across From the left edge to the right.
   * @param {Interval} up
   */
  constructor(pen, frame, across, up) {
    this.pen = pen;
    this.frame = frame;
    this.across = across;
    this.up = up;
  }

  /** @type {(x: number) => number} */
  left(x) {
    return this.frame.left +
        (x - this.across[0]) / (this.across[1] - this.across[0]) *
        (this.frame.right - this.frame.left);
  }

  /** @type {(y: number) => number} */
  top(y) {
    return this.frame.bottom -
        (y - this.up[0]) / (this.up[1] - this.up[0]) * (this.frame.bottom - this.frame.top);
  }

  /** @type {(left: number) => number} */
  valueAt(left) {
    return this.across[0] +
        (left - this.frame.left) / (this.frame.right - this.frame.left) *
        (this.across[1] - this.across[0]);
  }

  /**
   * Draws the axes, and then `content` within them.
   * @type {(title: string, labelsX: boolean, content: () => void) => void}
   */
  draw(title, labelsX, content) {
    const {pen, frame} = this;
    const [width, height] = [frame.right - frame.left, frame.bottom - frame.top];
    pen.fillStyle = '#39424e';
    pen.textAlign = 'right';
    for (const y of ticksOf(this.up, height / 36))
      pen.fillText(shortNumber(y, 8), frame.left - 4, this.top(y) + 4, frame.left - 20);
    pen.textAlign = 'center';
    for (const x of labelsX ? ticksOf(extent([Float64Array.from(this.across)]), width / 70) : [])
      pen.fillText(shortNumber(x, 8), this.left(x), frame.bottom + 15);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(title, -(frame.top + frame.bottom) / 2, 11, height);
    pen.restore();
    pen.save();
    pen.beginPath();
    pen.rect(frame.left, frame.top, width, height);
    pen.clip();
    content();
    pen.restore();
    pen.strokeStyle = '#8b95a1';
    pen.strokeRect(frame.left, frame.top, width, height);
  }

  /** @type {(x: ArrayLike<number>, y: ArrayLike<number>, colour: string, width: number) => void} */
  line(x, y, colour, width) {
    this.pen.beginPath();
    for (let j = 0; j < x.length; ++j) {
      if (Number.isFinite(y[j]))
        this.pen[Number.isFinite(y[j - 1]) ? 'lineTo' : 'moveTo'](this.left(x[j]), this.top(y[j]));
    }
    Object.assign(this.pen, {strokeStyle: colour, lineWidth: width, lineJoin: 'round'}).stroke();
  }

  /** @type {(x: Float64Array, low: Float64Array, high: Float64Array, colour: string) => void} */
  between(x, low, high, colour) {
    this.pen.fillStyle = colour;
    for (let first = 0, end = 0; first < x.length; first = ++end) {
      this.pen.beginPath();
      for (; Number.isFinite(low[end]); ++end)
        this.pen.lineTo(this.left(x[end]), this.top(low[end]));
      for (let j = end - 1; j >= first; --j) this.pen.lineTo(this.left(x[j]), this.top(high[j]));
      this.pen.fill();
    }
  }

  /** @type {(band: Interval) => void} */
  shade([from, to]) {
    const [left, right] = extent([Float64Array.of(this.left(from), this.left(to))]);
    this.pen.fillStyle = '#ffe9b0';
    this.pen.fillRect(
        left - 1, this.frame.top, right - left + 2, this.frame.bottom - this.frame.top);
  }
}

/** @type {(canvas: HTMLCanvasElement) => CanvasRenderingContext2D} */
function clearedPen(canvas) {
  Object.assign(canvas, {
    width: canvas.clientWidth * devicePixelRatio,
    height: canvas.clientHeight * devicePixelRatio
  });
  const pen = contextOf(canvas);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = '12px system-ui, sans-serif';
  return pen;
}

/**
 * A series' band against its time, depth or angle. Returns its panel.
 * @type {(canvas: HTMLCanvasElement, title: string, quantity: string, steps: Float64Array, areas:
 *     Float64Array[], errors: Interval[], picked: number) => Panel}
 */
function drawProfile(canvas, title, quantity, steps, [raw, filtered], errors, picked) {
  const pen = clearedPen(canvas);
  const [under, over] =
      [-2, 2].map((times) => filtered.map((area, k) => area + times * errors[k][1]));
  const frame =
      {left: 72, right: canvas.clientWidth - 14, top: 8, bottom: canvas.clientHeight - 38};
  const profile =
      new Panel(pen, frame, padded(extent([steps])), padded(extent([raw, filtered, under, over])));
  profile.draw(quantity, true, () => {
    profile.shade([steps[picked], steps[picked]]);
    profile.line(steps, raw, '#7b8794', 0.8);
    profile.between(steps, under, over, '#0b5fc448');
    profile.line(steps, filtered, '#0b5fc4', 1.7);
  });
  pen.fillText(
      title, (frame.left + frame.right) / 2, canvas.clientHeight - 6, frame.right - frame.left);
  return profile;
}

/**
 * `shown` and `band` are in the axis's units. Returns the upper panel.
 * @type {(canvas: HTMLCanvasElement, region: StoredRegion, spectrum: Cube, shown: Interval, band:
 *     Interval, background: Interval|null) => Panel}
 */
function drawSpectrum(canvas, region, spectrum, shown, band, background) {
  const {clientWidth: width, clientHeight: height} = canvas;
  const pen = clearedPen(canvas);
  const {x, raw, filtered, error} = spectrum;
  const [low, high] = extent([Float64Array.from(shown)]);
  /** @type {Interval} */
  const across = region.reversed ? [high, low] : [low, high];
  /** @type {(values: Float64Array) => Float64Array} */
  const visible = (values) => values.filter((_, j) => x[j] >= low && x[j] <= high);
  const residual = raw.map((value, j) => value - filtered[j]);
  const [under, over] =
      [-2, 2].map((times) => filtered.map((value, j) => value + times * error[j]));
  const sides = {left: 72, right: width - 14};
  const upper = new Panel(
      pen, {...sides, top: 22, bottom: height * 0.66}, across,
      padded(extent([raw, filtered, under, over].map(visible))));
  upper.draw(region.quantity, false, () => {
    upper.shade(band);
    upper.line(x, raw, '#7b8794', 0.8);
    upper.between(x, under, over, '#0b5fc448');
    upper.line(x, filtered, '#0b5fc4', 1.7);
    if (background) upper.line(band, background, '#c85a00', 1.5);
  });
  const lower = new Panel(
      pen, {...sides, top: height * 0.66 + 10, bottom: height - 38}, across,
      padded(extent([visible(residual)])));
  lower.draw('residual', true, () => {
    lower.shade(band);
    lower.line(across, [0, 0], '#39424e', 0.6);
    lower.line(x, residual, '#7b8794', 0.8);
  });
  pen.fillText(region.xTitle, (sides.left + sides.right) / 2, height - 6, width - 90);
  pen.textAlign = 'left';
  let left = sides.left;
  const keys = [['━ raw', '#66717d'], ['━ filtered', '#0b5fc4'], ['█ ± 2 errors', '#5f93d6']];
  for (const [text, colour] of keys.slice(0, error.some(Number.isFinite) ? 3 : 2)) {
    Object.assign(pen, {fillStyle: colour}).fillText(text, left, 14);
    left += pen.measureText(text).width + 12;
  }
  return upper;
}
