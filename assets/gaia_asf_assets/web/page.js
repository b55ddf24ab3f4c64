// What belongs to the whole page: its address, view and theme, messages, progress and downloads.
function notice(role, html) {
  const el = Object.assign(document.createElement("div"), {className: "notice", hidden: true, innerHTML: html})
  el.setAttribute("role", role)
  return el
}

// A change of one of these fields adds an entry to the browser's history. Any other only rewrites the address.
const HISTORY_FIELDS = ["view", "ra", "dec", "lesson"]
const historyKey = (query) => HISTORY_FIELDS.map((name) => new URLSearchParams(query).get(name)).join()

async function reloadWhenServed() {
  const reply = await fetch("health", {cache: "no-store"}).catch(() => null)
  if (reply?.ok) location.reload()
  else setTimeout(reloadWhenServed, 2000)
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
  let arriving = true // the server may tidy the first address, which must not add to the history
  const updates = {
    view() {
      page.dataset.view = model.view
      for (const section of document.querySelectorAll("main > section")) {
        section.classList.toggle("open", section.id == model.view)
      }
    },
    theme: () => page.dataset.theme = model.theme,
    message: () => say(model.message.text ?? ""),
    query() { // browsers limit how often the address may change
      clearTimeout(addressTimer)
      addressTimer = setTimeout(() => {
        const isNewEntry = !arriving && historyKey(model.query) != historyKey(location.search)
        history[isNewEntry ? "pushState" : "replaceState"](null, "", location.pathname + model.query)
        arriving = false
      }, 60)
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
  model.on("msg:custom", ({download}) => Object.assign(document.createElement("a"), {href: download, download: ""}).click())
  addEventListener("popstate", () => {
    clearTimeout(addressTimer)
    model.send_msg(location.search)
  })
  Bokeh.documents[0]?.on_event("connection_lost", () => {
    for (const part of document.querySelectorAll("header, main")) part.inert = true
    working.hidden = message.lastChild.hidden = true
    say("The connection to the server was lost. This view will reload when the server answers.")
    setTimeout(reloadWhenServed, 2000)
  })
  const root = document.createElement("div")
  root.append(message, working)
  return root
}
