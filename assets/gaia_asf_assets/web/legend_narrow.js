// On a phone a long legend takes two columns.
export default ({legend}) => legend.setv({ncols: matchMedia("(max-width: 640px)").matches ? 2 : "auto"}, {sync: false})
