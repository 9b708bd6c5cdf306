"""What passes between the traders and the ISO: offers, bids, inputs, state and statements."""
