// On a zoomed map, a labelled grid for the part in sight and a scale bar take the place of the whole sky's graticule.
const DEGREE = Math.PI / 180, FROM_ZOOM = 1.5
const GRID_STEPS = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60]
const BARS = [[3600, "″", [1, 2, 5, 10, 30]], [60, "′", [1, 2, 5, 10, 30]], [1, "°", [1, 2, 5, 10, 20]]]
  .flatMap(([parts, mark, counts]) => counts.map((count) => [count / parts, count + mark]))

const clamp = (value, low, high) => Math.min(Math.max(value, low), high)
const halfWidth = (y) => 2 * Math.sqrt(Math.max(1 - y * y, 1e-12)) // of the sky, which is 180° of longitude
const latitude = (y) => Math.asin(clamp(2 * (Math.asin(y) + y * Math.sqrt(1 - y * y)) / Math.PI, -1, 1)) / DEGREE
const stepOver = (least) => GRID_STEPS.find((step) => step >= least) ?? GRID_STEPS.at(-1)
const degrees = (angle) => `${+angle.toFixed(3)}°`.replace("-", "−")

function heightOf(lat) {
  let y = 0
  for (let step = 0.5; step > 1e-10; step /= 2) y += latitude(y) < lat ? step : -step
  return y
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1
  return Array.from({length: clamp(count, 0, 200)}, (_, index) => (first + index) * step)
}

function draw(plot, pixel, names, lines, bar, labels) {
  const {start: x0, end: x1} = plot.x_range, {start: y0, end: y1} = plot.y_range
  const bottom = clamp(y0, -1, 1), top = clamp(y1, -1, 1), middle = (bottom + top) / 2
  const label = (x, y, text, anchor) => Object.entries({x, y, text, anchor}).forEach(([k, v]) => labels[k].push(v))

  const latStep = stepOver((latitude(top) - latitude(bottom)) * 60 * pixel / (top - bottom))
  for (const lat of multiples(latStep, latitude(bottom), latitude(top))) {
    const y = heightOf(lat), left = Math.max(x0, -halfWidth(y)), right = Math.min(x1, halfWidth(y))
    if (left >= right) continue
    lines.xs.push([left, right])
    lines.ys.push([y, y])
    if (y > y0 + 30 * pixel && y < y1 - 10 * pixel) label(left + 3 * pixel, y, `${names[1]} = ${degrees(lat)}`, "left")
  }

  const rows = Array.from({length: 41}, (_, index) => bottom + (top - bottom) * index / 40)
  const lons = rows.flatMap((y) => [x0, x1].map((x) => clamp(-180 * x / halfWidth(y), -180, 180)))
  const row = y0 > -0.9 || halfWidth(bottom) > x1 - x0 ? y0 + 11 * pixel : middle // near a pole the labels would crowd
  let last = Infinity
  for (const lon of multiples(stepOver(180 * 90 * pixel / halfWidth(middle)), Math.min(...lons), Math.max(...lons))) {
    lines.xs.push(rows.map((y) => -lon / 180 * halfWidth(y)))
    lines.ys.push(rows)
    const x = -lon / 180 * halfWidth(row)
    if (x < x0 + 42 * pixel || x > Math.min(x1 - 42 * pixel, last - 86 * pixel)) continue
    label(last = x, row, `${names[0]} = ${degrees((lon + 360) % 360)}`, "center")
  }

  // The projection stretches the sky, so the bar is true along the parallel through the middle.
  const perDegree = halfWidth(middle) / 180 / Math.cos(latitude(middle) * DEGREE)
  const [angle, words] = BARS.findLast(([angle]) => angle * perDegree < 110 * pixel) ?? BARS[0]
  const end = x1 - 14 * pixel, start = end - angle * perDegree, y = y1 - 14 * pixel
  Object.assign(bar, {x: [start, end], y: [y, y]})
  label(start - 6 * pixel, y, words, "right")
}

export default ({plot, about, sources, whole_sky, fit}) => {
  let width, height
  try { [width, height] = [plot.inner_width, plot.inner_height] } catch { return } // unset until first laid out
  const pixel = (plot.x_range.end - plot.x_range.start) / width
  const zoomed = Math.max(fit[0] / width, fit[1] / height) / pixel >= FROM_ZOOM && width > 0 && height > 0
  if (!zoomed && whole_sky[0].visible) return
  const data = [{xs: [], ys: []}, {x: [], y: []}, {x: [], y: [], text: [], anchor: []}]
  if (zoomed) draw(plot, pixel, about.tags[0].names, ...data)
  sources.forEach((source, index) => source.setv({data: data[index]}, {sync: false}))
  for (const renderer of whole_sky) renderer.setv({visible: !zoomed}, {sync: false})
}
