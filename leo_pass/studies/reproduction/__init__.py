"""The paper: the data of its figures, and a verdict on each of its claims."""
