"""Studies: many runs on local or remote workers, stored so that none is played twice."""
