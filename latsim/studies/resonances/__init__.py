"""The response at one angle as a function of frequency: its dips, its poles, and a curve that follows it."""
