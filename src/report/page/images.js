// Draws a band's image.
/* global clamp, contextOf */
/* exported drawImage, colourOf, signedColourOf, contrastRange, rampColours */

/** As report/image.cpp has them. */
const rampColours = [[20, 16, 60], [59, 79, 155], [42, 148, 144], [134, 204, 90], [251, 240, 122]];

/** @type {(share: number) => number[]} */
function colourOf(share) {
  if (Number.isNaN(share)) return [187, 187, 187];
  const place = clamp(share, 0, 1) * 3.999;
  const stop = Math.floor(place);
  return rampColours[stop].map(
      (value, k) => value + (place - stop) * (rampColours[stop + 1][k] - value));
}

/**
 * Blue below 0, white at 0, and red above.
 * @type {(share: number) => number[]}
 */
function signedColourOf(share) {
  if (Number.isNaN(share)) return [187, 187, 187];
  const strength = Math.abs(2 * clamp(share, 0, 1) - 1);
  return (share < 0.5 ? [33, 80, 170] : [180, 30, 40])
      .map((value) => 255 + strength * (value - 255));
}

/**
 * A little wider than the filtered image needs, so that the raw one fits the same scale.
 * @type {(values: Float64Array) => Interval}
 */
function colourRange(values) {
  const sorted = values.filter(Number.isFinite).sort();
  const outliers = Math.floor(sorted.length / 200);
  const [low, high] = [sorted[outliers] || 0, sorted[sorted.length - 1 - outliers] || 0];
  const margin = (high - low) * 0.1 || 1;
  return [low - margin, high + margin];
}

/**
 * Each step of `contrast` halves the range, towards the image's median.
 * @type {(values: Float64Array, contrast: number) => Interval}
 */
function contrastRange(values, contrast) {
  const sorted = values.filter(Number.isFinite).sort();
  const middle = sorted[Math.floor(sorted.length / 2)] || 0;
  return /** @type {Interval} */ (
      colourRange(values).map((end) => middle + (end - middle) / 2 ** contrast));
}

/**
 * `marks` says which pixels to paint as flagged.
 * @type {(canvas: HTMLCanvasElement, values: Float64Array, width: number, range: Interval, shown:
 *     Box, picked: Box, marks: (pixel: number) => boolean, colours: (share: number) => number[]) =>
 * void}
 */
function drawImage(canvas, values, width, [low, high], shown, picked, marks, colours) {
  const [across, down] = [shown.right - shown.left + 1, shown.bottom - shown.top + 1];
  const pixels = new ImageData(across, down);
  for (let k = 0; k < across * down; ++k) {
    const pixel = (shown.top + Math.floor(k / across)) * width + shown.left + k % across;
    pixels.data.set(
        marks(pixel) ? [230, 40, 40] : colours((values[pixel] - low) / (high - low)), 4 * k);
    pixels.data[4 * k + 3] = 255;
  }
  const small = Object.assign(document.createElement('canvas'), {width: across, height: down});
  contextOf(small).putImageData(pixels, 0, 0);
  // Pixels are square, unless that would leave a sliver.
  canvas.width = Math.max(canvas.clientWidth * devicePixelRatio, across);
  canvas.height = canvas.width * clamp(down / across, 0.25, 1.6);
  const pen = contextOf(canvas);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(small, 0, 0, canvas.width, canvas.height);
  const [wide, tall] = [canvas.width / across, canvas.height / down];
  for (const [strokeStyle, lineWidth] of [['#000', 3.5], ['#fff', 1.5]]) {
    Object.assign(pen, {strokeStyle, lineWidth})
        .strokeRect(
            (picked.left - shown.left) * wide - 2, (picked.top - shown.top) * tall - 2,
            (picked.right - picked.left + 1) * wide + 4,
            (picked.bottom - picked.top + 1) * tall + 4);
  }
}
