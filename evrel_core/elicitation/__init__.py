"""A workshop's questions and answers, and the evidence that those amount to."""

from evrel_core.elicitation.judgements import (
    HIGHEST,
    LOWEST,
    MAX_RANGES,
    MAX_REASON_LENGTH,
    PRACTICE,
    PRACTICE_TRUTH,
    Form,
    Judgement,
    Topic,
    form_of,
    read_extremes,
    read_judgement,
)
from evrel_core.elicitation.pooling import Contribution, Standing, pool, pools, read_standing

__all__ = [
    "HIGHEST", "LOWEST", "MAX_RANGES", "MAX_REASON_LENGTH", "PRACTICE", "PRACTICE_TRUTH", "Contribution", "Form",
    "Judgement", "Standing", "Topic", "form_of", "pool", "pools", "read_extremes", "read_judgement", "read_standing",
]  # fmt: skip
