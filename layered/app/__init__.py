"""`layered app`: pages in the browser that build a scenario, call the public functions and show what they say."""
