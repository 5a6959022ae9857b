"""Exact diagonalisation sector by sector, which finds only the states whose weight matters.

The entries are `solver.solve` for a thermal sum, and `levels.lowest_levels` for a table of levels.

1. `fock_space` splits the nodes (Fock states) by what H conserves; `sector` applies H in each.
   `product_sector` and `flip_half` do so more quickly, where the spins allow it.
2. `search` turns the tolerance into a cut: an energy above which all states together weigh too
   little to matter. It skips each sector whose lower bound lies far above the cut.
3. In the others, `low_states` finds the states below the cut: by Lanczos if they are few, and by
   Chebyshev `filtering` if they are many. A new `random_lanczos` run then looks for missed ones.
   That test is probabilistic, and may overlook a state less than 2 T below the cut.
4. Those runs also estimate the weight above the cut. If it is too large, `search` raises the cut.
5. `ensemble` sums over the states, and `transitions` finds the poles that start from them.

At each stage, `crossover` may choose to diagonalise instead.
"""
