"""What users hold, and the functions that return it. `leo_pass` exports them."""
