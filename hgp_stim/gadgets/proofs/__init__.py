"""An exact search for few faults that break one tile or fold, fast enough to run while compiling.

The words of this folder, for a CZ tile:

- A *window* is the gate alone, from the round before it to the round after. A *gap* is between two rounds.
- A *view* sums the Z errors of one sector along a codeword of one seed, which leaves a word of the other
  seed's length. Errors that no check sees are a logical error just if some view shows a nonzero codeword.
- A fault's *effect* is what it adds to the view. It is *wild* if that is more than one bit. Without a wild
  fault it takes the code's distance to make a codeword.
- Only X errors that the tile spreads are wild, and the Z checks that see them are the *near* detectors. A
  *class* is the faults that fire the same near detectors, and a *cluster* some classes whose sum fires none.

So each failure of fewer faults than the distance is a cluster with a wild fault, completed by tame faults.
"""
