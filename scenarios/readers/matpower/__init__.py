"""The reader of MATPOWER and PGLib cases."""
