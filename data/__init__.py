"""The demo corpus, shipped as `asrcov.data`."""
