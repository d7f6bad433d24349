"""The Markov chain of a line, as a few local moves, and the matrices and graphs that it gives.

Read `model`, which is all that the solvers see, and then `rules`, which builds it from a line.
`phased` adds links with memory, and `parallel` the parallel update. `recurrence` knows the long-run
states from the description, and `classes` searches for them otherwise. `local` tabulates a move;
`exact`, `floats` and `stencil` apply it. `matrices`, `graph` and `levels` are for users.
"""
