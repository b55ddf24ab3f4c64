// Brings the page up. The browser runs Bokeh's and Panel's scripts while the server builds this visitor's document.
async function start(libraries, roots) {
  // Before anything is drawn, so that a dark page never flashes white.
  document.documentElement.dataset.theme = new URLSearchParams(location.search).get("theme") ?? "auto"

  // Resolves once the element has loaded.
  const addToHead = (tag, properties) => new Promise((onload, onerror) =>
    document.head.append(Object.assign(document.createElement(tag), {...properties, onload, onerror})))
  // Asks until the server has started (it answers 202 before that) and has room.
  const fetchToken = async () => {
    const reply = await fetch(`session${location.search}`, {method: "POST"})
    if (reply.status == 202) return fetchToken()
    const {token, full} = await reply.json()
    if (!full) return token
    document.querySelector(".starting").firstChild.textContent =
      "Sorry, this server has as many visitors as it can serve well. Leave this page open, and it will start as soon as there is room."
    await new Promise((resolve) => setTimeout(resolve, 1000 * reply.headers.get("Retry-After")))
    return fetchToken()
  }
  try {
    // A server that is building a document sends nothing, so the scripts are fetched first.
    await Promise.all(libraries.map((href) => addToHead("link", {rel: "preload", as: "script", href})))
    const [token] = await Promise.all([fetchToken(), ...libraries.map((src) => addToHead("script", {src, async: false}))])
    const socket = new URL("ws", location.href).href.replace("http", "ws")
    await Bokeh.embed.add_document_from_session(socket, token, document.body, roots.map((id) => document.getElementById(id)))
  } catch (error) {
    document.querySelector(".starting").textContent =
      "The page could not connect to its server. Reload to try again; a proxy in between must pass websockets on."
    throw error
  }
}
