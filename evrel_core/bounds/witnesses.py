"""The two kinds of witness that a proof hunts for.

Under `FAILS` a witness is a point that fails; under `HOLDS` it is a
point that does not. A point where the formula is undefined is a witness under both. Pl(failure) is the mass of the
boxes with a `FAILS` witness, and Bel(failure) that of the boxes with no `HOLDS` witness.

The two constants are also factors: a witness is looked for where ``sense * g`` is least.
"""

FAILS = 1
HOLDS = -1
