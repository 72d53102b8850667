"""The thin calls into the core: they convert arguments, call once, and wrap the answer."""
