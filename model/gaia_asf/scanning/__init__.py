"""When and how Gaia saw a position: clocks, attitude, transits and their weights."""
