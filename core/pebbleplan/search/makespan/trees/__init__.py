"""The least makespan on a forest, by sweeps from the leaves up.

`skeleton` keeps the nodes at which something happens. `merge` is the step at one of them, and
`sweep` takes it at all, to tell whether a horizon will do. Going back down, `cut` turns a sweep
that failed into a certificate, and `turns` one that succeeded into a plan, which `playback` writes
out. `search` puts these in order.
"""
