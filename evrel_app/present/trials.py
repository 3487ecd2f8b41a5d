"""A single call of a black box in words, the same on the page and in the terminal."""

from evrel_core.base import show_number, write_number
from evrel_core.solvers import TrialCall


def outcome(trial: TrialCall, threshold: float) -> str:
    """What came of it."""
    if trial.value is None:
        return f"The call failed: {trial.fault.rstrip('.')}."
    side = "fails, because this is below" if trial.value < threshold else "is safe, because this is not below"
    took = f"The call took {show_number(trial.seconds, 2)} s."
    return (
        f"The result is {write_number(trial.value)}. "
        f"The structure {side} the threshold of {write_number(threshold)}. {took}"
    )


def steps(trial: TrialCall) -> dict[str, str]:
    """What was given, written, run and read, each under its heading."""
    texts = {
        "Inputs": ", ".join(f"{name} = {write_number(value)}" for name, value in trial.inputs.items()),
        "Not used in the command or any template": ", ".join(trial.unused),
        "Folder (kept after the call)": trial.folder,
        **{
            f"Written to {name}": "\n".join(lines) or "No value was filled in." for name, lines in trial.written.items()
        },
        "Command": trial.command,
        "Last lines of output": trial.output,
        "Last lines of error output": trial.errors,
        "Read from": trial.read,
    }
    return {heading: text for heading, text in texts.items() if text}
