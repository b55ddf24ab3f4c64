// What belongs to the whole page: its address, view and theme, messages, progress and downloads.
function notice(role, html) {
  const el = Object.assign(document.createElement("div"), {className: "notice", hidden: true, innerHTML: html})
  el.setAttribute("role", role)
  return el
}

async function picture(name, background) {
  const plot = [...Bokeh.index.all_views()].find((view) => view.model.name == name)
  const drawn = plot.export("png", true).canvas
  const canvas = Object.assign(document.createElement("canvas"), {width: drawn.width, height: drawn.height})
  const context = canvas.getContext("2d")
  context.fillStyle = background
  context.fillRect(0, 0, canvas.width, canvas.height)
  context.drawImage(drawn, 0, 0)
  return canvas.toDataURL("image/png").split(",")[1]
}

export function render({model}) {
  const page = document.documentElement
  const message = notice("alert", `<span></span><button type="button">Dismiss</button>`)
  const working = notice("status", `<span></span><progress aria-label="Progress"></progress>`)
  message.classList.add("error")
  working.classList.add("working")
  const say = (text) => { message.firstChild.textContent = text; message.hidden = !text }
  message.lastChild.onclick = () => say("")

  let addressTimer, workingTimer
  const updates = {
    view: () => page.dataset.view = model.view,
    theme: () => page.dataset.theme = model.theme,
    message: () => say(model.message.text ?? ""),
    query() { // browsers limit how often the address may change
      clearTimeout(addressTimer)
      addressTimer = setTimeout(() => history.replaceState(null, "", location.pathname + model.query), 60)
    },
    working() {
      const {text, done} = model.working
      working.firstChild.textContent = text ?? ""
      if (done) working.lastChild.value = done
      else working.lastChild.removeAttribute("value")
      clearTimeout(workingTimer)
      if (text) workingTimer = setTimeout(() => working.hidden = false, done ? 0 : 350) // quick work shows nothing
      else working.hidden = true
    },
  }
  for (const [name, update] of Object.entries(updates)) { model.on(name, update); update() }

  const dark = matchMedia("(prefers-color-scheme: dark)")
  dark.onchange = () => model.prefers_dark = dark.matches
  model.on("after_render", dark.onchange)
  model.on("msg:custom", async ({download, plot}) => {
    if (download) Object.assign(document.createElement("a"), {href: download, download: ""}).click()
    if (plot) model.send_msg(await picture(plot, getComputedStyle(message).backgroundColor))
  })
  Bokeh.documents[0]?.on_event("connection_lost", () => {
    working.hidden = true
    say("The connection to the server was lost. Reload the page to carry on from this view.")
  })
  const root = document.createElement("div")
  root.append(message, working)
  return root
}
