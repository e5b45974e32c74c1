"""The paper's setting: each frame is sent into silence, to a receiver that knows the channel."""
