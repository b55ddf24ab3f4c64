// Server-made HTML. Unlike Panel's own pane it asks for no new layout, which would repaint every plot.
// A click on an element with data-pick is reported, and one with data-copy copies its text or the page's address.

async function copy(button) {
  const text = button.dataset.copy || location.href
  // The clipboard is closed to plain http, which is what a classroom has.
  const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false)
  if (!copied) return void prompt("Copy this:", text)
  const label = button.dataset.label ??= button.textContent
  button.textContent = "Copied"
  setTimeout(() => button.textContent = label, 1500)
}

export function render({model, el}) {
  const root = document.createElement("div")
  const draw = () => {
    const focused = el.getRootNode().activeElement?.closest("[data-pick]")?.dataset.pick
    const scrolled = root.querySelector(".scroll")?.scrollTop
    root.innerHTML = model.html
    if (scrolled) root.querySelector(".scroll")?.scrollTo(0, scrolled)
    if (focused) {
      const again = root.querySelector(`[data-pick="${CSS.escape(focused)}"]`);
      (again?.querySelector("button") ?? again)?.focus({preventScroll: true})
    }
  }
  const closeMenu = () => root.querySelector("details.menu")?.removeAttribute("open")
  root.addEventListener("click", (event) => {
    const target = event.target.closest("[data-pick], [data-copy]")
    if (!target || event.ctrlKey || event.metaKey) return
    event.preventDefault()
    closeMenu()
    if ("copy" in target.dataset) copy(target)
    else model.send_msg(target.dataset.pick)
  })
  root.addEventListener("keydown", (event) => event.key == "Escape" && closeMenu())
  document.addEventListener("click", (event) => event.composedPath().includes(root) || closeMenu())
  model.on("html", draw)
  draw()
  return root
}
