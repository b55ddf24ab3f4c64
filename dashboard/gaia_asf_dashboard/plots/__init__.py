"""Bokeh figures. Each is built once and then given new data, so that updates never flash or reset a zoom."""
