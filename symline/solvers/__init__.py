"""Long-run means of rewards on a chain. No solver knows what a line or a capacity is.

Read `accuracy` (what is asked), `plan` (how a route is chosen) and `solve` (the routes). Each
folder is one method: `formula`, `fraction` and `certified`, which use `refinement`; `family`; and
`train` and `runs`, which `unproved` combines.
"""
