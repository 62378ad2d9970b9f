"""What a sweep gives a paper: its page, LaTeX tables, figures, and the method in words."""
