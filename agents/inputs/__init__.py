"""Where each round's inputs come from: the series, the noise and the days of training."""
