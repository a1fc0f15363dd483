"""The live map: a Bokeh server, on which each browser tab has a sandbox of its own."""
