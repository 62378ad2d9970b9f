"""Series and panels, reading them, checking them, and a model's history of them."""
