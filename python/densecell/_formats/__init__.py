"""Reading and writing bytes, text and GeoJSON. Nothing here knows about radio."""
