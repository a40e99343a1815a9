// Ties the page's controls to a view. Text from the input goes only into textContent.
/* global View, bandArea, bandImage, clamp, contrastRange, decodeRegion, drawImage, drawSpectrum */
/* global bandErrors, colourOf, drawProfile, residualImage, signedColourOf */
/* global nearest, rampColours, saveImages, savePicture, saveSpectrum, shortNumber */

/** @type {(id: string) => HTMLElement} */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @type {(id: string) => HTMLInputElement} */
const input = (id) => /** @type {HTMLInputElement} */ (element(id));
/** @type {(id: string) => HTMLCanvasElement} */
const canvasNamed = (id) => /** @type {HTMLCanvasElement} */ (element(id));

/** @type {{states: string[], firstFlaggedState: number, regions: StoredRegion[]}} */
const page = JSON.parse(element('data').textContent || '');
const imageCanvases = ['raw-image', 'filtered-image', 'residual-image'].map(canvasNamed);
const plotCanvas = canvasNamed('spectrum');
let view = new View(
    decodeRegion(page.regions.find((region) => region.flaggedCount > 0) || page.regions[0]));
/** @type {Panel} */
let panel;
/** @type {Panel} */
let profile;
/** The residual image spans so many standard deviations on either side. */
const residualReach = 4;

const isMap = () => view.region.stored.lines > 1;

const isAngle = () => view.region.stored.isAngle;
/** @type {(value: number, digits: number) => string} */
const withUnit = (value, digits) => shortNumber(value, digits) + (isAngle() ? '°' : '');

/**
 * What an area is divided by. That of an angle means nothing, so its mean is shown.
 * @type {(x: Float64Array, band: Interval) => number}
 */
const divisorOf = (x, [from, to]) => isAngle() && from < to ? Math.abs(x[to] - x[from]) : 1;

/** @type {() => Float64Array[]} */
function bandImages() {
  const {x, raw, filtered} = view.region.cube;
  return [raw, filtered].map(
      (values) => bandImage(x, values, view.band, input('background').checked)
                      .map((area) => area / divisorOf(x, view.band)));
}

/** @type {(cube: Cube, band: Interval, background: boolean) => Interval[]} */
const shownErrors = (cube, band, background) =>
    bandErrors(cube, band, background, view.region.stored.widening)
        .map(
            (both) =>
                /** @type {Interval} */ (both.map((error) => error / divisorOf(cube.x, band))));

const rowErrors = () => shownErrors(view.region.cube, view.band, input('background').checked);

function seriesSteps() {
  const {stored: {steps, stride}, width} = view.region;
  return new Float64Array(width).map((_, k) => steps.length > 0 ? steps[k] : k * stride);
}

function drawMaps() {
  const images = bandImages();
  const range = view.colourEnds || contrastRange(images[1], input('contrast').valueAsNumber);
  const marked = input('marks').checked;
  /**
   * @type {(k: number, values: Float64Array, ends: Interval, colours: (share: number) => number[])
   *     => void}
   */
  const show = (k, values, ends, colours) => drawImage(
      imageCanvases[k], values, view.region.width, ends, view.shownBox, view.picked,
      (pixel) => marked && view.region.states[pixel] >= page.firstFlaggedState, colours);
  images.forEach((values, k) => show(k, values, range, colourOf));
  show(2, residualImage(images, rowErrors()), [-residualReach, residualReach], signedColourOf);
  // Enough to tell the two ends apart.
  const digits =
      clamp(3 + Math.ceil(Math.log10(Math.abs(range[0] / (range[1] - range[0])))) || 4, 4, 12);
  [element('low').textContent, element('high').textContent] =
      range.map((end) => withUnit(end, digits));
  if (!view.colourEnds)
    [input('dark').value, input('light').value] = range.map((end) => shortNumber(end, digits));
}

function draw(isTyping = false) {
  const {stored, cube} = view.region;
  const spectrum = view.spectrum();
  const [band, shown] = [view.band, view.shownPoints].map(
      (ends) => /** @type {Interval} */ (ends.map((j) => cube.x[j])));
  const own = /** @type {Interval} */ (band.map((value) => nearest(spectrum.x, value)));
  const background = input('background').checked && own[0] < own[1];
  element('place').textContent = view.description(page.states);
  panel = drawSpectrum(
      plotCanvas, stored, spectrum, shown, band,
      background ? [spectrum.filtered[own[0]], spectrum.filtered[own[1]]] : null);
  const [from, to] = [...band].sort((a, b) => a - b).map((value) => shortNumber(value, 6));
  const [errors] = shownErrors(spectrum, own, background);
  const [raw, filtered] = [spectrum.raw, spectrum.filtered].map(
      (values, k) =>
          withUnit(
              bandArea(spectrum.x, values, 0, own, background) / divisorOf(spectrum.x, own), 6) +
          (Number.isFinite(errors[k]) ? ` ± ${withUnit(errors[k], 2)}` : ''));
  const range = `${isAngle() ? 'Mean' : 'Area'} from ${from} to ${to}`;
  const what =
      from === to ? `Value at ${from}` : range + (background ? ', less the background' : '');
  element('shown').textContent = what;
  element('readout').textContent = `${what}: raw ${raw}, filtered ${filtered}`;
  // While a band is typed, its first end may pass its second.
  if (!isTyping) [input('from').value, input('to').value] = [from, to];
  input('number').value = String(view.picked.left);
  if (isMap()) drawMaps();
  if (!element('profile').hidden)
    profile = drawProfile(
        canvasNamed('profile'), stored.stepTitle,
        isAngle() ? 'mean of the band (°)' : 'area of the band', seriesSteps(), bandImages(),
        rowErrors(), view.picked.left);
}

/** @type {(action: () => void) => () => void} */
const drawingAfter = (action) => () => {
  action();
  draw();
};

function showRegion() {
  const {stored, width} = view.region;
  element('explorer-title').textContent =
      page.regions.length > 1 ? `Explore region ${stored.number}: ${stored.name}` : 'Explore';
  Object.assign(element('reduced'), {textContent: stored.notice, hidden: !stored.notice});
  for (const id of ['maps', 'marker', 'zoom-box', 'save-image']) element(id).hidden = !isMap();
  for (const id of ['chooser', 'profile']) element(id).hidden = isMap() || width === 1;
  input('number').max = String(width - 1);
  const buttons =
      stored.flagged.map((flagged, k) => Object.assign(document.createElement('button'), {
        textContent: `${flagged.place.replace('pixel: ', '')} · ${page.states[flagged.state]}`,
        onclick: drawingAfter(() => view.pickFlagged(k)),
      }));
  const heading = stored.flaggedCount > buttons.length ?
      `The first ${buttons.length} of ${stored.flaggedCount} flagged:` :
      'Flagged:';
  element('flagged').replaceChildren(heading, ...buttons);
  element('flagged').hidden = buttons.length === 0;
  for (const part of document.querySelectorAll('[data-region]')) {
    const isShown = part.getAttribute('data-region') === String(page.regions.indexOf(stored));
    if (part.localName === 'section')
      part.toggleAttribute('hidden', !isShown);
    else
      part.setAttribute('aria-current', String(isShown));
  }
  if (buttons.length > 0) view.pickFlagged(0);
  draw();
}

/**
 * `placeOf` turns a place on the canvas, in its CSS pixels, into one in the data.
 * @template Place
 * @param {HTMLCanvasElement} canvas
 * @param {(left: number, top: number) => Place} placeOf
 * @param {(from: Place, to: Place) => void} select
 */
function onDrag(canvas, placeOf, select) {
  canvas.onpointerdown = (start) => {
    const from = placeOf(start.offsetX, start.offsetY);
    canvas.setPointerCapture(start.pointerId);
    canvas.onpointermove = (event) =>
        drawingAfter(() => select(from, placeOf(event.offsetX, event.offsetY)))();
    canvas.onpointermove(start);
  };
  canvas.onlostpointercapture = () => (canvas.onpointermove = null);
}

/**
 * @type {(canvas: HTMLCanvasElement, move: (across: number, down: number, resizes: boolean) =>
 *     void, zoom: (factor: number) => void) => void}
 */
function onKeys(canvas, move, zoom) {
  /** @type {Record<string, Interval>} */
  const steps = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1]};
  /** @type {Record<string, number>} */
  const factors = {'+': 0.5, '=': 0.5, '-': 2, '0': Infinity};
  canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in steps)
      move(...steps[event.key], event.shiftKey);
    else if (event.key in factors)
      zoom(factors[event.key]);
    else
      return;
    event.preventDefault();
    draw();
  };
}

/** @type {(from: number, to: number) => void} */
function setBand(from, to) {
  view.band = [Math.min(from, to), Math.max(from, to)];
}

function connectCanvases() {
  for (const canvas of imageCanvases) {
    /** @type {(share: number, first: number, last: number) => number} */
    const along = (share, first, last) =>
        clamp(first + Math.floor(share * (last - first + 1)), first, last);
    /** @type {(left: number, top: number) => Interval} */
    const pixelAt = (left, top) =>
        [along(left / canvas.clientWidth, view.shownBox.left, view.shownBox.right),
         along(top / canvas.clientHeight, view.shownBox.top, view.shownBox.bottom)];
    onDrag(canvas, pixelAt, (from, to) => view.pick(from, to));
    onKeys(
        canvas, (across, down, resizes) => view.movePick(across, down, resizes),
        (factor) => view.zoomImage(factor));
  }
  onDrag(
      canvasNamed('profile'), (left) => nearest(seriesSteps(), profile.valueAt(left)),
      (_, to) => view.pick([to, 0], [to, 0]));
  onDrag(plotCanvas, (left) => nearest(view.region.cube.x, panel.valueAt(left)), setBand);
  onKeys(plotCanvas, (across, down, resizes) => {
    const x = view.region.cube.x;
    const rightwards = Math.sign(panel.left(x[view.lastPoint]) - panel.left(x[0]));
    if (down !== 0)
      view.movePick(isMap() ? 0 : down, isMap() ? down : 0, false);
    else
      view.moveBand(resizes ? across : across * rightwards, resizes);
  }, (factor) => view.zoomSpectrum(factor));
}

function connectContrast() {
  input('contrast').oninput = drawingAfter(() => (view.colourEnds = null));
  for (const id of ['dark', 'light']) {
    input(id).onchange = drawingAfter(() => {
      const [dark, light] = [input('dark').valueAsNumber, input('light').valueAsNumber];
      if (Math.abs(light - dark) > 0) view.colourEnds = [dark, light];
    });
  }
  element('reset-contrast').onclick = drawingAfter(() => {
    view.colourEnds = null;
    input('contrast').value = '0';
  });
}

function connectControls() {
  for (const id of ['background', 'marks']) input(id).onchange = () => draw();
  for (const id of ['from', 'to']) {
    input(id).onchange = () => {
      setBand(
          nearest(view.region.cube.x, input('from').valueAsNumber),
          nearest(view.region.cube.x, input('to').valueAsNumber));
      draw(true);
    };
  }
  input('number').oninput = drawingAfter(
      () => view.pickSpectrum(input('number').valueAsNumber * view.region.stored.stride));
  element('zoom-band').onclick = drawingAfter(() => {
    view.shownPoints = view.band;
    view.zoomSpectrum(1.5);
  });
  element('zoom-box').onclick = drawingAfter(() => {
    view.shownBox = view.picked;
    view.zoomImage(1.5);
  });
  element('zoom-out').onclick = drawingAfter(() => {
    view.zoomImage(Infinity);
    view.zoomSpectrum(Infinity);
  });
  element('save-spectrum').onclick = () => saveSpectrum(view.region, view.spectrum());
  element('save-image').onclick = () => saveImages(view.region, bandImages()[0], bandImages()[1]);
  element('save-png').onclick = () => {
    const [place, readout, low, high, reduced] =
        ['place', 'readout', 'low', 'high', 'reduced'].map((id) => element(id).textContent || '');
    const scale = isMap() ?
        `Raw and filtered images, from ${low} (dark) to ${high} (light), and the residual within ${
            residualReach} standard deviations.` :
        '';
    savePicture(
        view.region, isMap() ? imageCanvases : [], plotCanvas,
        [`${document.title}. ${place}`, `${readout}. ${scale}`, reduced].filter(Boolean));
  };
  for (const link of document.querySelectorAll('a[data-region]')) {
    link.addEventListener('click', (event) => {
      event.preventDefault();

      view = new View(decodeRegion(page.regions[Number(link.getAttribute('data-region'))]));
      showRegion();
      plotCanvas.scrollIntoView({block: 'nearest'});
    });
  }
}

element('explorer').hidden = false;
element('ramp').style.background =
    `linear-gradient(90deg,${rampColours.map((colour) => `rgb(${colour})`)})`;
connectCanvases();
connectContrast();
connectControls();
showRegion();
addEventListener('resize', () => draw());
