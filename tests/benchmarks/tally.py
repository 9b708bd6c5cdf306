"""Collects a benchmark's figures as Markdown tables, and notes the goals that they miss."""

import argparse
import sys
from collections import defaultdict


class Tally:
    def __init__(self, stages):
        self._stages, self._tables, self.missed = stages, defaultdict(list), []

    def measure(self, parts, description):
        """Runs the parts that the command line names, prints the tables, and fails on a miss."""
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default, all")
        names = parser.parse_args().parts or list(parts)
        for name in set(names) - set(parts):
            parser.error(f"{name} is none of {', '.join(parts)}")
        for name in names:
            print(f"Measuring: {name}", file=sys.stderr, flush=True)
            parts[name](self)
        print(self)
        if self.missed:
            sys.exit("Missed: " + "; ".join(self.missed))

    def add(self, headings, row):
        self._tables[headings].append(row)

    def speed_up(self, case, peer, theirs, ours, goal):
        row = case, duration(ours), peer, duration(theirs), f"{theirs / ours:,.1f}", str(goal)
        self.add(("Case", "shiftbid", "Against", "Its time", "Ratio", "Goal"), row)
        if theirs / ours < goal:
            self.missed.append(f"{case} against {peer}")

    def at_most(self, what, figure, goal):
        self.add(("Measure", "Found", "At most"), (what, f"{figure:.2f}", str(goal)))
        if figure > goal:
            self.missed.append(what)

    def split(self, case, timing):
        shares = (f"{timing.stages[stage] / timing.round:.0%}" for stage in self._stages)
        stages = (stage.capitalize() for stage in self._stages)
        headings = "Case", "Set-up", "Round", "Over its bare solve", *stages
        times = duration(timing.set_up), duration(timing.round)
        self.add(headings, (case, *times, f"{timing.round / timing.in_solver:.1f}", *shares))

    def __str__(self):
        return "\n\n".join(
            "\n".join(
                f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows)
            )
            for headings, rows in self._tables.items()
        )


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
