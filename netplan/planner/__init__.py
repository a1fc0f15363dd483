"""The government's problem: the best use of a budget. Nothing here asks which economy it has.

A *unit* is a link or a region in which money can be invested, and a *plan* gives each unit a quality. A unit's *stock*
is its quality, less 1 if it is a candidate link that does not exist yet (`Technology.absent`). docs/planner.md has the
methods.

`local` climbs to the nearest optimum, `moves` leaves it for others, `population` improves many plans side by side, and
`search` puts them together. `two_stage` plans for several futures, `congested` for roads that fill up, and `projects`
chooses among whole projects. `inheritance` shares out what it costs to keep an inherited network.
"""
