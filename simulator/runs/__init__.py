"""Multi-round experiments: playing them, recording them and resuming them."""
