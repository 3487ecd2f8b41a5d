"""``fixed(K, 3)`` in a line of the definitions: the model holds only while the constant K is 3."""

from collections.abc import Collection, Mapping

from evrel_core.base import InputError, write_number
from evrel_core.formula.definitions import Definition


def check_fixed(lines: Mapping[str, Definition], variables: Collection[str], constants: Mapping[str, float]) -> None:
    """Refuse a variable, or another value, in place of a constant that a line fixes. The line's comment says why."""
    for line in lines.values():
        nodes = line.tree.nodes
        for subject, given in ([nodes[arg] for arg in node.args] for node in nodes if node.op == "fixed"):
            sign, number = (-1, nodes[given.args[0]]) if given.op == "neg" else (1, given)
            if subject.op != "name" or number.op != "number":
                raise InputError("fixed() takes a constant and a number. Write it like fixed(K, 3).", (line.place,))
            name, value = subject.name, sign * number.value
            if name in variables or constants.get(name, value) != value:
                reason = f": {line.comment}" if line.comment else ""
                raise InputError(
                    f"{name} must stay {write_number(value)}{reason}. Make it that constant again, or write that part "
                    "of the model without it and remove this line.",
                    (line.place,),
                )
