"""`mersar process`: maps the controllers and the memories to a library's cells, and measures them."""
