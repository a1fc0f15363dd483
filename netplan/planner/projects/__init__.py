"""Choosing among projects that are all or nothing. docs/projects.md has the methods.

A *set* says for each project whether it is built. A *programme* gives each project the period in which it is built, or
the number of periods for never. A plain selection has one period. A programme's *score* is what is maximised: the
objective for a plain selection, and the net present value for a schedule.

`rules` and `funding` say which programmes are allowed. `solved_sets` and `scored_programmes` remember what has been
tried. `descent` searches, `enumeration` and `elimination` prove, and `search` runs them all.
"""
