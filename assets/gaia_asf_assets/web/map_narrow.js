// On a phone the map takes the whole width: its colour bar goes below it, and pinching replaces the toolbar.
export default ({beside, below}, plot) => {
  const narrow = matchMedia("(max-width: 640px)").matches
  if (narrow == below[0].visible) return
  for (const part of beside) part.setv({visible: !narrow}, {sync: false})
  for (const part of below) part.setv({visible: narrow}, {sync: false})
  plot.setv({toolbar_location: narrow ? null : "left"}, {sync: false})
}
