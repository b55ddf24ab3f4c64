web: gaia-asf serve --address 0.0.0.0 --port $PORT --no-browser
