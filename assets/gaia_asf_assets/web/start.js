// Brings the page up. The browser runs Bokeh's and Panel's scripts while the server builds this visitor's document.
async function start(libraries, roots) {
  // Before anything is drawn, so that a dark page never flashes white.
  document.documentElement.dataset.theme = new URLSearchParams(location.search).get("theme") ?? "auto"

  const added = (tag, properties) => new Promise((onload, onerror) =>
    document.head.append(Object.assign(document.createElement(tag), {...properties, onload, onerror})))
  const session = async () => {
    const query = new URLSearchParams(location.search)
    if (matchMedia("(max-width: 640px)").matches) query.set("narrow", "1") // plots are then laid out for a phone
    const reply = await fetch(`session?${query}`, {method: "POST"})
    return reply.status == 202 ? session() : (await reply.json()).token
  }
  try {
    // A server that is building a document sends nothing, so the scripts are fetched first.
    await Promise.all(libraries.map((href) => added("link", {rel: "preload", as: "script", href})))
    const [token] = await Promise.all([session(), ...libraries.map((src) => added("script", {src, async: false}))])
    const socket = new URL("ws", location.href).href.replace("http", "ws")
    await Bokeh.embed.add_document_from_session(socket, token, document.body, roots.map((id) => document.getElementById(id)))
  } catch (error) {
    document.querySelector(".starting").textContent =
      "The page could not connect to its server. Reload to try again; a proxy in between must pass websockets on."
    throw error
  }
}
