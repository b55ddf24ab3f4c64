// Keeps a sky map's two axes at one scale whatever its size, moves linked maps together, and tells the server
// what is visible once the map has stopped moving. A view is [x, y, zoom], where zoom 1 fits the whole sky.
const size = (plot) => {
  try { return [plot.inner_width, plot.inner_height] } catch { return [0, 0] } // unset until first laid out
}
const unitsPerPixel = ([width, height], fit) => Math.max(fit[0] / width, fit[1] / height)
const corners = ({x_range, y_range}) => [x_range.start, x_range.end, y_range.start, y_range.end]
const clamp = (value, low, high) => Math.min(Math.max(value, low), high)

// The view that a plot's ranges show, held within the sky and the limits of zoom. `before` is the previous view, and
// `fit` is the width and height, in projected units, that zoom 1 shows.
function viewOf(plot, before, fit, mostZoom) {
  const [x0, x1, y0, y1] = corners(plot)
  const zoom = unitsPerPixel(size(plot), fit) * size(plot)[0] / (x1 - x0)
  if (zoom > 1.001 * mostZoom) return [before[0], before[1], mostZoom]
  const room = clamp(2 * (1 - 1 / zoom), 0, 1) // the sky returns to the middle as it is zoomed out
  return [clamp((x0 + x1) / 2, -2 * room, 2 * room), clamp((y0 + y1) / 2, -room, room), clamp(zoom, 1, mostZoom)]
}

// `source` is what triggered the call: a range, a plot, the server's `wanted` view, or a reset event.
export default ({plots, wanted, seen, fit, most_zoom}, source) => {
  const memory = seen.memory ??= {view: wanted.tags.slice(0, 3), placed: new Map(), timer: null}
  const moved = plots.find((plot) => plot.x_range === source || plot.y_range === source)
  if (moved) {
    const placed = memory.placed.get(moved)
    if (!placed || placed == `${corners(moved)}`) return // this script set that range itself
    memory.view = viewOf(moved, memory.view, fit, most_zoom)
  } else if (source === wanted) memory.view = wanted.tags.slice(0, 3)
  else if (source.event_name == "reset") memory.view = [0, 0, 1]

  const [x, y, zoom] = memory.view
  for (const plot of plots) {
    const [width, height] = size(plot)
    if (!(width > 0 && height > 0)) continue
    const halfPixel = unitsPerPixel([width, height], fit) / zoom / 2
    // The server needs `seen`, not a message for every step of a drag.
    plot.x_range.setv({start: x - halfPixel * width, end: x + halfPixel * width}, {sync: false})
    plot.y_range.setv({start: y - halfPixel * height, end: y + halfPixel * height}, {sync: false})
    memory.placed.set(plot, `${corners(plot)}`)
  }
  clearTimeout(memory.timer)
  memory.timer = setTimeout(() => seen.tags = [...memory.view, ...size(plots[0])], 100)
}
