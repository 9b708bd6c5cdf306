"""A local search over one agent's offers, which learners, audits and best responses share."""
