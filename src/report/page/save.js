// Saves what is shown. No name from the input goes into a CSV file, so none can run as a formula.
/* global contextOf */
/* exported saveSpectrum, saveImages, savePicture */

/** @type {(name: string, content: Blob) => void} */
function download(name, content) {
  const link = Object.assign(
      document.createElement('a'), {download: name, href: URL.createObjectURL(content)});
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** @type {(name: string, region: StoredRegion, titles: string, rows: number[][]) => void} */
function saveTable(name, region, titles, rows) {
  const lines =
      [titles, ...rows.map((row) => row.map((value) => Number(value.toPrecision(10))).join(','))];
  const reduced = `${region.stride > 1 ? '-sampled' : ''}${region.cube.bin > 1 ? '-binned' : ''}`;
  download(
      `entrospec-${region.number}-${name}${reduced}.csv`,
      new Blob([lines.join('\n'), '\n'], {type: 'text/csv'}));
}

/** @type {(region: Region, spectrum: Cube) => void} */
function saveSpectrum(region, {x, raw, filtered, error}) {
  saveTable(
      'spectrum', region.stored, 'x,raw,filtered,error,residual',
      Array.from(x, (place, j) => [place, raw[j], filtered[j], error[j], raw[j] - filtered[j]]));
}

/** @type {(region: Region, raw: Float64Array, filtered: Float64Array) => void} */
function saveImages({stored, width}, raw, filtered) {
  saveTable(
      'band', stored, 'line,sample,raw,filtered',
      Array.from(
          raw,
          (value, k) =>
              [Math.floor(k / width) * stored.stride, k % width * stored.stride, value,
               filtered[k]]));
}

/**
 * @type {(region: Region, images: HTMLCanvasElement[], plot: HTMLCanvasElement, captions:
 *     string[]) => void}
 */
function savePicture(region, images, plot, captions) {
  const margin = 12 * devicePixelRatio;
  const parts = [...images, plot];
  const top = margin * (1 + 1.6 * captions.length);
  const picture = Object.assign(document.createElement('canvas'), {
    width: parts.reduce((sum, part) => sum + part.width + margin, margin),
    height: Math.max(...parts.map((part) => part.height)) + top + margin,
  });
  const pen = contextOf(picture);
  Object.assign(pen, {fillStyle: '#fff'}).fillRect(0, 0, picture.width, picture.height);
  Object.assign(pen, {fillStyle: '#1c2430', font: `${1.1 * margin}px system-ui, sans-serif`});
  captions.forEach(
      (caption, k) =>
          pen.fillText(caption, margin, margin * 1.6 * (k + 1), picture.width - 2 * margin));
  let left = margin;
  for (const part of parts) {
    pen.drawImage(part, left, top);
    left += part.width + margin;
  }
  picture.toBlob((blob) => blob && download(`entrospec-${region.stored.number}.png`, blob));
}
