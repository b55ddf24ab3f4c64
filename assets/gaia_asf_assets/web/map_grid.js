// On a zoomed map, a labelled grid for the part in sight and a scale bar take the place of the whole sky's graticule.
// x and y are Mollweide coordinates, in which the sky is the ellipse |x| ≤ 2, |y| ≤ 1. Angles are in degrees.
const DEGREE = Math.PI / 180
const FROM_ZOOM = 1.5
const GRID_STEPS = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60]
// The lengths that the scale bar can have, each as [degrees, label].
const BARS = [[3600, "″", [1, 2, 5, 10, 30]], [60, "′", [1, 2, 5, 10, 30]], [1, "°", [1, 2, 5, 10, 20]]]
  .flatMap(([perDegree, symbol, counts]) => counts.map((count) => [count / perDegree, count + symbol]))

const clamp = (value, low, high) => Math.min(Math.max(value, low), high)
const halfWidth = (y) => 2 * Math.sqrt(Math.max(1 - y * y, 1e-12)) // of the sky, which is 180° of longitude
const latitude = (y) => Math.asin(clamp(2 * (Math.asin(y) + y * Math.sqrt(1 - y * y)) / Math.PI, -1, 1)) / DEGREE
const gridStepAtLeast = (least) => GRID_STEPS.find((step) => step >= least) ?? GRID_STEPS.at(-1)
const degrees = (angle) => `${+angle.toFixed(3)}°`.replace("-", "−")

// The inverse of `latitude`, by bisection.
function yOfLatitude(lat) {
  let y = 0
  for (let step = 0.5; step > 1e-10; step /= 2) y += latitude(y) < lat ? step : -step
  return y
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1
  return Array.from({length: clamp(count, 0, 200)}, (_, index) => (first + index) * step)
}

// Fills in the columns `lines`, `bar` and `labels`. `pixel` is the size of a screen pixel in x and y, and `names` are
// the symbols of the frame's longitude and latitude. Parallels are about 60 pixels apart or more, and meridians 90.
function draw(plot, pixel, names, lines, bar, labels) {
  const {start: x0, end: x1} = plot.x_range, {start: y0, end: y1} = plot.y_range
  const bottom = clamp(y0, -1, 1), top = clamp(y1, -1, 1), middle = (bottom + top) / 2
  const label = (x, y, text, anchor) => {
    for (const [column, value] of Object.entries({x, y, text, anchor})) labels[column].push(value)
  }

  const latStep = gridStepAtLeast((latitude(top) - latitude(bottom)) * 60 * pixel / (top - bottom))
  for (const lat of multiples(latStep, latitude(bottom), latitude(top))) {
    const y = yOfLatitude(lat), left = Math.max(x0, -halfWidth(y)), right = Math.min(x1, halfWidth(y))
    if (left >= right) continue
    lines.xs.push([left, right])
    lines.ys.push([y, y])
    if (y > y0 + 30 * pixel && y < y1 - 10 * pixel) label(left + 3 * pixel, y, `${names[1]} = ${degrees(lat)}`, "left")
  }

  const ys = Array.from({length: 41}, (_, index) => bottom + (top - bottom) * index / 40)
  const lons = ys.flatMap((y) => [x0, x1].map((x) => clamp(-180 * x / halfWidth(y), -180, 180)))
  // Longitudes are labelled along the bottom, unless that is near the pole, where the labels would crowd.
  const labelY = y0 > -0.9 || halfWidth(bottom) > x1 - x0 ? y0 + 11 * pixel : middle
  let lastLabelX = Infinity
  const lonStep = gridStepAtLeast(180 * 90 * pixel / halfWidth(middle))
  for (const lon of multiples(lonStep, Math.min(...lons), Math.max(...lons))) {
    lines.xs.push(ys.map((y) => -lon / 180 * halfWidth(y)))
    lines.ys.push(ys)
    const x = -lon / 180 * halfWidth(labelY)
    if (x < x0 + 42 * pixel || x > Math.min(x1 - 42 * pixel, lastLabelX - 86 * pixel)) continue
    lastLabelX = x
    label(x, labelY, `${names[0]} = ${degrees((lon + 360) % 360)}`, "center")
  }

  // The projection stretches the sky, so the bar is true along the parallel through the middle.
  const perDegree = halfWidth(middle) / 180 / Math.cos(latitude(middle) * DEGREE)
  const [angle, text] = BARS.findLast(([angle]) => angle * perDegree < 110 * pixel) ?? BARS[0]
  const end = x1 - 14 * pixel
  const start = end - angle * perDegree
  const y = y1 - 14 * pixel
  Object.assign(bar, {x: [start, end], y: [y, y]})
  label(start - 6 * pixel, y, text, "right")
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
