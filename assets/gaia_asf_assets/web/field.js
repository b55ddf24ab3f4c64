// A box to type in. It reports its text at Enter or when it is left.
// The server's answer to an earlier action may come at any time, and never replaces what is being typed.
export function render({model}) {
  const root = document.createElement("div")
  root.className = "field"
  root.innerHTML = `<label for="field"></label><input id="field" maxlength="100" autocomplete="off" spellcheck="false">`
  const [label, input] = root.children
  let typing = false

  const show = () => { if (!typing) input.value = model.shown.text }
  const send = () => {
    if (typing) model.send_msg(input.validity.badInput ? "nan" : input.value)
    typing = false
  }
  label.textContent = model.caption
  input.placeholder = model.placeholder
  if (model.numeric) Object.assign(input, {type: "number", step: "any"})
  input.oninput = () => typing = true
  input.onchange = input.onblur = send
  input.onkeydown = ({key, isComposing}) => { if (key == "Enter" && !isComposing) send() }
  model.on("shown", show)
  show()
  return root
}
