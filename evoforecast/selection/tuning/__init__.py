"""Search, validation, committees and the choice of champion. Nothing here sees the test span."""
