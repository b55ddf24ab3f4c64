// A map's colour bars take their text colour from its title, and not from the theme: changing a bar before its first
// layout makes BokehJS throw an error and drop the rest of the server's message.
export default ({plot, bars}) => {
  try { plot.inner_width } catch { return } // unset until first laid out
  for (const bar of bars) bar.setv({major_label_text_color: plot.title.text_color}, {sync: false})
}
