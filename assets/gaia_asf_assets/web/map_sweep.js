// Colours the Sky map, and repaints it as the magnitude slider moves with no word to the server. The map at each stop
// is a combination of a few parts on the HEALPix grid: see sweep.py.
const NO_VALUE = -32768, quiet = {sync: false}

async function load(urls, signal) {
  const get = async (url) => {
    const reply = await fetch(url, {signal, priority: "low"})
    if (!reply.ok) throw new Error(reply.statusText)
    return reply
  }
  const [parts, pixels, table] = await Promise.all([urls.parts, urls.pixels, urls.table].map(get))
  const sweep = {...await table.json(), parts: new Int16Array(await parts.arrayBuffer())}
  const index = sweep.index = new Int32Array(await pixels.arrayBuffer())
  for (let i = 1; i < index.length; i++) index[i] += index[i - 1]
  sweep.values = new Float32Array(sweep.parts.length / Object.values(sweep.looks)[0].shares.length)
  return sweep
}

function combine({parts, values, index, soft}, shares, image) {
  const count = values.length
  for (let i = 0; i < count; i++) values[i] = parts[i] == NO_VALUE ? NaN : 0
  const used = [...shares.keys()].filter((k) => shares[k])
  for (let n = 0; n < used.length; n += 4) { // four at a time, which halves the time
    const four = [0, 1, 2, 3].map((m) => used[n + m])
    const [a, b, c, d] = four.map((k) => shares[k] ?? 0)
    const [p, q, r, s] = four.map((k = 0) => parts.subarray(k * count, (k + 1) * count))
    for (let i = 0; i < count; i++) values[i] += a * p[i] + b * q[i] + c * r[i] + d * s[i]
  }
  if (soft) for (let i = 0; i < count; i++) values[i] = soft * Math.sinh(values[i])
  for (let i = 0; i < index.length; i++) image[i] = index[i] < 0 ? NaN : values[index[i]]
}

function dress({mapper, title, about}, look) {
  mapper.setv({low: look.low, high: look.high}, quiet)
  title.setv({text: look.title}, quiet)
  Object.assign(about.tags[0], {factor: look.factor, ticks: look.ticks, labels: look.labels})
}

const tables = new WeakMap()
function colour({source, mapper: {palette, low, high}}) {
  if (!tables.has(palette)) {
    const bytes = palette.flatMap((hex) => [1, 3, 5].map((at) => parseInt(hex.substr(at, 2), 16)).concat(255))
    tables.set(palette, new Uint32Array(Uint8Array.from(bytes).buffer))
  }
  const {image: [image], colours: column} = source.data, table = tables.get(palette)
  if (column[0].length != image.length) column[0] = new column[0].constructor(image.length, image.shape)
  const [colours] = column, last = table.length - 1, perUnit = table.length / (high - low)
  for (let i = 0; i < image.length; i++) {
    const place = (image[i] - low) * perUnit
    colours[i] = place >= last ? table[last] : place >= 0 ? table[place | 0] : place < 0 ? table[0] : 0
  }
  source.change.emit()
}

export default (models) => {
  const {source, notice} = models, {serial, look, urls} = notice.tags[0] ?? {}
  if (!source.memory) {
    const memory = source.memory = {}
    addEventListener("slide", ({detail}) => {
      const stop = detail.value.toFixed(1), look = memory.sweep?.looks[stop]
      if (!look || detail.drives != "sky map") return
      detail.painted = memory.serial
      if (memory.stop == stop) return
      memory.stop = stop
      combine(memory.sweep, look.shares, source.data.image[0])
      dress(models, look)
      colour(models)
    })
  }
  const memory = source.memory
  const {image: [image], colours: [colours]} = source.data
  if (serial && image && (serial != memory.serial || colours.length != image.length)) {
    if (memory.stop) dress(models, look)
    colour(models)
    Object.assign(memory, {serial, stop: null})
  }
  if (JSON.stringify(urls) == memory.wanted) return
  memory.loading?.abort()
  Object.assign(memory, {wanted: JSON.stringify(urls), sweep: null, loading: new AbortController()})
  const {signal} = memory.loading
  // Without a sweep, the server draws.
  if (urls) load(urls, signal).then((sweep) => signal.aborted || (memory.sweep = sweep), () => {})
}
