"""The least makespan on a forest, by ascents from the leaves up.

`skeleton` keeps the nodes at which something happens. `merge` is the step at one of them, and
`ascent` takes it at all, to tell whether a horizon will do. Going back down, `cut` turns an ascent
that failed into a certificate, and `turns`, with `passes` at each node, one that succeeded
into a plan, which `playback` writes out. `search` puts these in order.
"""
