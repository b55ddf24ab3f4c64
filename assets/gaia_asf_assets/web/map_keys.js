// Keyboard control of a sky map. Keys move its ranges as the mouse would, and map_view.js does the rest.
const PAN_KEYS = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1]}
const ZOOM_KEYS = {"+": 0.5, "=": 0.5, "-": 2} // the factor by which the ranges grow

export default ({hint}, plot) => {
  const view = Bokeh.index.find_one(plot)
  const canvas = view?.canvas_view.events_el
  if (!canvas || canvas.onkeydown) return // not drawn yet, or already set up
  Object.assign(canvas, {role: "application", ariaLabel: `${plot.name}: ${hint}`})
  const middle = ({start, end}) => (start + end) / 2

  // A dot shows where Enter would click. It appears when the keyboard is used, and goes at a click or with the focus.
  canvas.onkeyup = canvas.onpointerdown = canvas.onblur = ({type, key}) => {
    const {hcenter, vcenter} = view.frame.bbox
    const dot = `radial-gradient(circle at ${hcenter}px ${vcenter}px, white 2px, black 3px 5px, transparent 6px)`
    const isMapKey = key == "Tab" || key in PAN_KEYS || key in ZOOM_KEYS
    const shown = type == "keyup" && (isMapKey || Boolean(canvas.style.background))
    Object.assign(canvas.style, {background: shown ? dot : "", outline: shown ? "2px solid var(--accent)" : "none"})
    canvas.style.outlineOffset = "-2px"
  }
  canvas.onkeydown = (event) => {
    const {key} = event
    const ranges = [plot.x_range, plot.y_range]
    if (event.ctrlKey || event.metaKey || event.altKey) return
    if (key in PAN_KEYS || key in ZOOM_KEYS) {
      ranges.forEach((range, axis) => {
        const span = range.end - range.start
        const half = span / 2 * (ZOOM_KEYS[key] ?? 1)
        const centre = middle(range) + span / 10 * (PAN_KEYS[key]?.[axis] ?? 0)
        range.setv({start: centre - half, end: centre + half}, {sync: false})
      })
    } else if (key == "0") view.reset()
    else if (key == "Enter") {
      const {Tap} = Bokeh.require("core/bokeh_events")
      plot.trigger_event(new Tap(0, 0, ...ranges.map(middle), {}))
    } else return
    event.preventDefault()
  }
}
