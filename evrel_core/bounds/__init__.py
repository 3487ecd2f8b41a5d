"""Proofs about a formula over boxes. Each question is put as a hunt for a witness: see `witnesses`."""

from evrel_core.bounds.block_hunt import Hunt
from evrel_core.bounds.boxes import look, search
from evrel_core.bounds.pools import Pools
from evrel_core.bounds.proof import Proof, prove
from evrel_core.bounds.signs import prove_signs, refute_signs
from evrel_core.bounds.space import Factor, Space, gather, grid_indices
from evrel_core.bounds.witnesses import FAILS, HOLDS

__all__ = [
    "FAILS", "HOLDS", "Factor", "Hunt", "Pools", "Proof", "Space", "gather", "grid_indices", "look", "prove",
    "prove_signs", "refute_signs", "search",
]  # fmt: skip
