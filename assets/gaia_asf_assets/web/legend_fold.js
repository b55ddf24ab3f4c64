// A legend below a plot takes as many rows as it needs: Bokeh cuts off what is wider than the frame.
const ruler = document.createElement("canvas").getContext("2d")

function rowWidth(widths, columns, spacing) {
  const widest = Array(columns).fill(0)
  widths.forEach((width, i) => widest[i % columns] = Math.max(widest[i % columns], width))
  return widest.reduce((sum, width) => sum + spacing + width)
}

export default ({plot, legend}) => {
  let room
  try { room = plot.inner_width } catch { return } // unset until first laid out
  if (!(room > 0)) return
  ruler.font = `${legend.label_text_font_size} ${legend.label_text_font}`
  const widths = legend.items.filter((item) => item.visible).map(({label}) =>
    legend.glyph_width + legend.label_standoff + Math.max(legend.label_width, ruler.measureText(label.value).width))
  // A new row can change the axis labels and so the room: at one size, only ever add rows, or it might never settle.
  const size = `${plot.outer_width} ${widths}`
  let rows = legend.memory?.size == size ? legend.memory.rows : 1
  const columns = () => Math.ceil(widths.length / rows)
  while (columns() > 1 && rowWidth(widths, columns(), legend.spacing) > room) rows++
  legend.memory = {size, rows}
  legend.setv({ncols: rows > 1 ? columns() : "auto"}, {sync: false})
}
