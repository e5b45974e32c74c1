"""`literal` and `exact` as banded systems. `phy.models.dense` is their plain statement."""
