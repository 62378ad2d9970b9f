"""The recipes of the published methods; see docs/methods.md. Method B is in `cleaning`."""
