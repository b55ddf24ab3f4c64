// A slider that sends its next value only once the last has been drawn, so a fast drag leaves no backlog.
// It first offers each value to the plot that it drives: if that paints it, the server need only hear now and then.
export function render({model}) {
  const root = document.createElement("div")
  root.className = "slider"
  root.innerHTML = `<label for="range"></label><output for="range"></output>
    <div class="track"><button type="button" class="primary">Play</button><input id="range" type="range"></div>`
  const [label, output, play, input] = ["label", "output", "button", "input"].map((tag) => root.querySelector(tag))
  let waiting = null, due = null, sent = model.value, playing = null, held = false, dropped = false

  const show = () => {
    output.textContent = model.stops[input.value] ?? `${(+input.value).toFixed(model.decimals)}${model.unit}`
    input.setAttribute("aria-valuetext", output.textContent)
  }
  const paint = () => {
    const detail = {drives: model.drives, value: +input.value, painted: null}
    dispatchEvent(new CustomEvent("slide", {detail}))
    return detail.painted
  }
  const send = () => {
    clearTimeout(due)
    due = null
    if (waiting || +input.value == sent) return
    waiting = setTimeout(release, 3000) // in case the answer is lost
    model.send_msg([sent = +input.value, paint()])
  }
  const moved = () => paint() ? due ??= setTimeout(send, 200) : send()
  const release = () => {
    clearTimeout(waiting)
    waiting = null
    if (+input.value != sent) moved()
  }
  const follow = () => {
    if (waiting || due || held) return // an echo of what was sent, from which the thumb has moved on
    input.value = model.value
    sent = +input.value
    show()
  }
  const setPlaying = (on) => {
    clearInterval(playing)
    play.textContent = on ? "Pause" : "Play"
    if (on && +input.value >= model.end) input.value = model.start
    playing = on && setInterval(() => {
      if (+input.value >= model.end || !input.offsetParent) return setPlaying(false)
      if (waiting) return
      input.stepUp()
      show()
      send()
    }, 90)
  }
  label.textContent = model.caption
  Object.assign(input, {min: model.start, max: model.end, step: model.step})
  if (!model.playable) play.remove()
  input.oninput = () => { show(); moved() }
  // The browser ends a drag when a panel is added to the page round it, so carry on for as long as the hand does.
  input.onpointerdown = () => held = true
  input.onchange = () => dropped = held
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => held = dropped = false, true)
  addEventListener("pointermove", ({clientX}) => {
    if (!dropped) return
    const {left, width} = input.getBoundingClientRect(), thumb = 16
    input.value = model.start + (model.end - model.start) * (clientX - left - thumb / 2) / (width - thumb)
    input.oninput()
  })
  play.onclick = () => setPlaying(!playing)
  model.on("value", follow)
  model.on("drawn", () => requestAnimationFrame(release))
  follow()
  return root
}
