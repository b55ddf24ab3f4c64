// A map's colour bars take their ink from its title, and not from the theme: a bar that is changed before its first
// layout makes BokehJS throw, and lose the rest of the message.
export default ({plot, bars}) => {
  try { plot.inner_width } catch { return } // unset until first laid out
  for (const bar of bars) bar.setv({major_label_text_color: plot.title.text_color}, {sync: false})
}
