// A sky map by keyboard. Keys move its ranges as the mouse would, and map_view.js does the rest.
const STEPS = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1]}
const SCALES = {"+": 0.5, "=": 0.5, "-": 2}

export default ({hint}, plot) => {
  const view = Bokeh.index.find_one(plot), el = view?.canvas_view.events_el
  if (!el || el.onkeydown) return
  Object.assign(el, {role: "application", ariaLabel: `${plot.name}: ${hint}`})
  const middle = ({start, end}) => (start + end) / 2

  // Where Enter would click, shown from the Tab that arrives here until the mouse takes over.
  el.onkeyup = el.onpointerdown = el.onblur = ({type, key}) => {
    const {hcenter, vcenter} = view.frame.bbox
    const mark = `radial-gradient(circle at ${hcenter}px ${vcenter}px, white 2px, black 3px 5px, transparent 6px)`
    const shown = type == "keyup" && (key == "Tab" || key in STEPS || key in SCALES || Boolean(el.style.background))
    Object.assign(el.style, {background: shown ? mark : "", outline: shown ? "2px solid var(--accent)" : "none"})
    el.style.outlineOffset = "-2px"
  }
  el.onkeydown = (event) => {
    const {key} = event, ranges = [plot.x_range, plot.y_range]
    if (event.ctrlKey || event.metaKey || event.altKey) return
    if (key in STEPS || key in SCALES) {
      ranges.forEach((range, axis) => {
        const span = range.end - range.start, half = span / 2 * (SCALES[key] ?? 1)
        const centre = middle(range) + span / 10 * (STEPS[key]?.[axis] ?? 0)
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
