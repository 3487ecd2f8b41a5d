"""Black boxes: their calls, the ledger of those, and workers. Only whoever starts the process can name one."""

from evrel_core.solvers.black_box import BlackBox, Runner

__all__ = ["BlackBox", "Runner"]
