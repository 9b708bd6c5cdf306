"""The stages in which a round is cleared: the commitment of units, and the linear market."""
