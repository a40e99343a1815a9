// What is shown of one region, and how it changes.
/* global clamp, meanSpectrum, tellingBand */
/* exported View */

/**
 * Zooms a range of indices about a place, within 0 to `last`.
 * @type {(range: Interval, centre: number, factor: number, last: number) => Interval}
 */
function zoomed([first, end], centre, factor, last) {
  const size = clamp(Math.round((end - first + 1) * factor), Math.min(4, last + 1), last + 1);
  const start = clamp(Math.round(centre - (size - 1) / 2), 0, last + 1 - size);
  return [start, start + size - 1];
}

/**
 * Moves a range, or with `resizes` only its end.
 * @type {(range: Interval, step: number, resizes: boolean, last: number) => Interval}
 */
function nudged([first, end], step, resizes, last) {
  const shift = clamp(step, -first, last - end);
  return resizes ? [first, clamp(end + step, first, last)] : [first + shift, end + shift];
}

/** @type {(across: Interval, down: Interval) => Box} */
const boxOf = ([left, right], [top, bottom]) => ({left, top, right, bottom});

class View {
  /** @param {Region} region */
  constructor(region) {
    this.region = region;
    this.lastPoint = region.cube.x.length - 1;
    this.band = tellingBand(region.cube);
    /** @type {Interval} */
    this.shownPoints = [0, this.lastPoint];
    this.shownBox = boxOf([0, region.width - 1], [0, region.height - 1]);
    this.picked = this.shownBox;
    /** The place among the flagged spectra of the one that is shown, or -1. */
    this.flagged = -1;
    /**
     * The values at the ends of the colours, where the user has typed them.
     * @type {Interval|null}
     */
    this.colourEnds = null;
    this.pickSpectrum(region.stored.typical);
  }

  /** @type {(from: Interval, to: Interval) => void} */
  pick(from, to) {
    const [across, down] = [0, 1].map(
        (k) => /** @type {Interval} */ ([Math.min(from[k], to[k]), Math.max(from[k], to[k])]));
    this.picked = boxOf(across, down);
    this.flagged = -1;
  }

  /**
   * By its index in the file.
   * @type {(index: number) => void}
   */
  pickSpectrum(index) {
    const {samples, stride} = this.region.stored;
    /** @type {Interval} */
    const place = [Math.floor(index % samples / stride), Math.floor(index / samples / stride)];
    this.pick(place, place);
  }

  /** @type {(place: number) => void} */
  pickFlagged(place) {
    this.pickSpectrum(this.region.stored.flagged[place].index);
    this.flagged = place;
    this.zoomImage(1);
  }

  /** @type {(across: number, down: number, resizes: boolean) => void} */
  movePick(across, down, resizes) {
    const {left, top, right, bottom} = this.picked;
    this.picked = boxOf(
        nudged([left, right], across, resizes, this.region.width - 1),
        nudged([top, bottom], down, resizes, this.region.height - 1));
    this.flagged = -1;
    this.zoomImage(1);
  }

  /** @type {(step: number, resizes: boolean) => void} */
  moveBand(step, resizes) {
    this.band = nudged(this.band, step, resizes, this.lastPoint);
    this.zoomSpectrum(1);
  }

  /** @type {(factor: number) => void} */
  zoomImage(factor) {
    const {shownBox: shown, picked, region} = this;
    this.shownBox = boxOf(
        zoomed(
            [shown.left, shown.right], (picked.left + picked.right) / 2, factor, region.width - 1),
        zoomed(
            [shown.top, shown.bottom], (picked.top + picked.bottom) / 2, factor,
            region.height - 1));
  }

  /** @type {(factor: number) => void} */
  zoomSpectrum(factor) {
    this.shownPoints =
        zoomed(this.shownPoints, (this.band[0] + this.band[1]) / 2, factor, this.lastPoint);
  }

  /** @type {() => number[]} */
  pickedRows() {
    const rows = [];
    for (let line = this.picked.top; line <= this.picked.bottom; ++line) {
      for (let sample = this.picked.left; sample <= this.picked.right; ++sample)
        rows.push(line * this.region.width + sample);
    }
    return rows;
  }

  /** @type {() => Cube} */
  spectrum() {
    const {cube, flaggedCube, stored} = this.region;
    // A flagged spectrum may be one that the sampling left out.
    const isApart = this.flagged >= 0 && flaggedCube &&
        (stored.stride > 1 || flaggedCube.x.length > cube.x.length);
    return isApart ? meanSpectrum(flaggedCube, [this.flagged]) :
                     meanSpectrum(cube, this.pickedRows());
  }

  /** @type {(stateNames: string[]) => string} */
  description(stateNames) {
    const {stored, states} = this.region;
    const flagged = stored.flagged[this.flagged];
    if (flagged) return `Flagged ${flagged.place}: ${stateNames[flagged.state]}`;
    const rows = this.pickedRows();
    const [left, top, right, bottom] = [
      this.picked.left, this.picked.top, this.picked.right, this.picked.bottom
    ].map((edge) => edge * stored.stride);
    if (rows.length > 1)
      return `Mean of ${rows.length} pixels: lines ${top} to ${bottom}, samples ${left} to ${
          right}`;
    const state = stored.stride === 1 ? `: ${stateNames[states[rows[0]]]}` : '';
    if (stored.lines > 1) return `Line ${top}, sample ${left}${state}`;
    return `Spectrum ${left} ${stored.labels[rows[0]] || ''}`.trim() + state;
  }
}
