// The spectrum, the waterfall, the constellation and the map of a file.

const GRID = "#2a3443", LABEL = "#93a1b5", TRACE = "#5cc8ff", MARK = "#ffc857", GOOD = "#2fa866", BAD = "#ff6b6b";
const HEAT = [[5, 7, 12], [24, 48, 120], [30, 150, 170], [240, 220, 80], [255, 255, 255]];
// The room for labels on the left, in pixels.
const MARGIN = 44;
const WATERFALL_ROWS = 240, CONSTELLATION_POINTS = 1024;

// What the plots carry from one state to the next.
function emptyPlots() {
  const waterfall = Object.assign(document.createElement("canvas"), { height: WATERFALL_ROWS });
  return { waterfall, trace: null, scale: null, points: [] };
}

// A canvas, cleared and at the screen's own resolution.
function surface(id) {
  const canvas = byId(id), ratio = devicePixelRatio, width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * ratio;
  canvas.height = height * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "11px system-ui, sans-serif";
  return [pen, width, height];
}

function line(pen, colour, corners) {
  pen.strokeStyle = colour;
  pen.beginPath();
  corners.forEach(([x, y]) => pen.lineTo(x, y));
  pen.stroke();
}

function label(pen, text, x, y, align) {
  pen.fillStyle = LABEL;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

// Round values within a range, at most about `count` of them.
function ticks(low, high, count) {
  const rough = (high - low) / count, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find(factor => factor * decade >= rough), values = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) values.push(i * step);
  return values;
}

// The range of levels follows the noise floor and the peak slowly, and a jump of over 20 dB at once.
function followScale(scale, row) {
  const sorted = Float32Array.from(row).sort(), peak = sorted.at(-1);
  const low = Math.max(sorted[row.length >> 2] - 6, peak - 100), high = Math.max(peak + 4, low + 24);
  const ease = (old, wanted) => old + (Math.abs(wanted - old) > 20 ? 1 : 0.05) * (wanted - old);
  return scale ? { low: ease(scale.low, low), high: ease(scale.high, high) } : { low, high };
}

// Takes new spectra in tenths of a decibel, oldest first.
function addRows(plots, rows) {
  if (!rows.length) return;
  const { waterfall } = plots, pen = waterfall.getContext("2d"), bins = rows[0].length;
  if (waterfall.width !== bins) waterfall.width = bins;
  const image = pen.createImageData(bins, rows.length);
  rows.forEach((tenths, index) => {
    const row = tenths.map(value => value / 10), start = 4 * bins * (rows.length - 1 - index);
    plots.trace = plots.trace?.map((old, i) => old + 0.3 * (row[i] - old)) ?? row;
    const { low, high } = plots.scale = followScale(plots.scale, row);
    row.forEach((level, x) => {
      const place = Math.min(Math.max((level - low) / (high - low), 0), 0.999) * (HEAT.length - 1);
      const from = HEAT[Math.floor(place)], to = HEAT[Math.floor(place) + 1];
      for (let i = 0; i < 3; i++) image.data[start + 4 * x + i] = from[i] + (to[i] - from[i]) * (place % 1);
      image.data[start + 4 * x + 3] = 255;
    });
  });
  pen.drawImage(waterfall, 0, rows.length);
  pen.putImageData(image, 0, 0);
}

function addPoints(plots, points) {
  const areNew = String(points.at(-1)) !== String(plots.points.at(-1));
  if (areNew) plots.points = [...plots.points, ...points].slice(-CONSTELLATION_POINTS);
}

function drawSpectrum({ trace, scale }, { axis, carrier_hz, signals }) {
  const [pen, width, height] = surface("spectrum"), bottom = height - 18, isHertz = axis.unit === "Hz";
  const x = offset => MARGIN + (offset - axis.low) / (axis.high - axis.low) * (width - MARGIN);
  const y = level => Math.min(bottom, bottom * (scale.high - level) / (scale.high - scale.low));
  const centre = axis.centre === null ? "" : `, with 0 Hz at ${hertz(axis.centre, 6)}`;
  setText("band", isHertz ? `Spectrum in dB of full scale${centre}` : `Spectrum of the symbols in dB, by frequency ${axis.unit}`);
  for (const level of ticks(scale.low, scale.high, 6)) {
    line(pen, GRID, [[MARGIN, y(level)], [width, y(level)]]);
    label(pen, level, MARGIN - 6, Math.max(y(level) + 4, 9), "right");
  }
  for (const offset of ticks(axis.low, axis.high, width / 80)) {
    line(pen, GRID, [[x(offset), 0], [x(offset), bottom]]);
    label(pen, isHertz ? hertz(offset, 3) : +offset.toFixed(3), x(offset), height - 5, x(offset) > width - 25 ? "right" : "center");
  }
  const marks = signals.length ? signals : [{ carrier_hz }];
  for (const mark of marks.filter(mark => mark.carrier_hz !== null)) {
    line(pen, mark.link === null ? LABEL : MARK, [[x(mark.carrier_hz), 0], [x(mark.carrier_hz), bottom]]);
  }
  line(pen, TRACE, trace.map((level, i) => [MARGIN + (i + 0.5) / trace.length * (width - MARGIN), y(level)]));
}

function drawWaterfall({ waterfall }, { axis }) {
  const [pen, width, height] = surface("waterfall");
  pen.fillStyle = `rgb(${HEAT[0]})`;
  pen.fillRect(MARGIN, 0, width - MARGIN, height);
  pen.drawImage(waterfall, MARGIN, 0, width - MARGIN, height);
  if (axis.row_seconds === null) return;
  const span = WATERFALL_ROWS * axis.row_seconds;
  for (const age of ticks(0, 0.95 * span, 5)) {
    label(pen, `${+(-age).toFixed(3)} s`, MARGIN - 6, Math.max(age / span * height + 4, 9), "right");
  }
}

function drawConstellation({ points }) {
  const [pen, width, height] = surface("constellation"), side = Math.min(width, height - 70);
  const finite = points.filter(point => point.every(part => part !== null));
  // Most of the points fit, however noisy they are.
  const sizes = Float32Array.from(finite, point => Math.max(...point.map(Math.abs))).sort();
  const reach = Math.max(1.5, Math.ceil(2.2 * (sizes[Math.floor(0.98 * sizes.length)] ?? 0)) / 2);
  const x = value => (width + value / reach * side) / 2, y = value => (1 - value / reach) * side / 2;
  for (const value of ticks(-0.95 * reach, 0.95 * reach, 5)) {
    line(pen, GRID, [[x(value), 0], [x(value), height - 14]]);
    line(pen, GRID, [[x(-reach), y(value)], [x(reach), y(value)]]);
    label(pen, value, x(value), height - 2, "center");
  }
  const bars = Array(50).fill(0);
  pen.fillStyle = TRACE;
  pen.globalAlpha = 0.55;
  for (const [i, q] of finite.filter(point => point.every(part => Math.abs(part) < reach))) {
    pen.fillRect(x(i) - 1, y(q) - 1, 2.5, 2.5);
    bars[Math.floor((i / reach + 1) / 2 * bars.length)]++;
  }
  const unit = 52 / Math.max(1, ...bars), step = side / bars.length;
  bars.forEach((count, i) => pen.fillRect(x(-reach) + i * step, height - 14, step - 1, -count * unit));
}

function drawTransfer({ written, reach, gaps }) {
  const [pen, width, height] = surface("transfer-map"), scale = width / Math.max(reach, 1);
  const paint = (colour, start, end) => {
    pen.fillStyle = colour;
    if (end > start) pen.fillRect(start * scale, 0, Math.max((end - start) * scale, 2), height);
  };
  paint(GOOD, 0, written);
  paint(MARK, written, reach);
  gaps.forEach(([start, end]) => paint(BAD, start, end));
}

function drawPlots(plots, state) {
  byId("spectrum-panel").hidden = !plots.trace;
  byId("constellation-panel").hidden = !plots.points.length;
  if (plots.trace) {
    drawSpectrum(plots, state);
    drawWaterfall(plots, state);
  }
  if (plots.points.length) drawConstellation(plots);
  if (state.transfer) drawTransfer(state.transfer);
}
