// The body of a CustomJSHover: true coordinates, by inverting the Mollweide projection, or the map's value.
const {names, log, factor, label, unit} = about.tags[0]
if (format == "value") {
  const number = (log ? 10 ** value : value) * factor
  return `${label} = ${Number.isFinite(number) ? `${+number.toPrecision(3)} ${unit}` : "no value"}`
}
// Mollweide: y = sin θ, 2θ + sin 2θ = π sin(latitude), and x = −(longitude / 90°) cos θ.
const theta = Math.asin(special_vars.y)
const lat = Math.asin((2 * theta + Math.sin(2 * theta)) / Math.PI) * 180 / Math.PI
const lon = -90 * special_vars.x / Math.cos(theta)
if (!(Math.abs(lon) <= 180)) return "outside the sky"
return `${names[0]} = ${((lon + 360) % 360).toFixed(3)}°, ${names[1]} = ${lat.toFixed(3)}°`
