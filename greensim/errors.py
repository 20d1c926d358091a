"""The errors and the warning that greensim raises on purpose."""

import difflib
import traceback
import warnings
from collections.abc import Iterable
from pathlib import Path

# How similar a choice must be to be suggested. A lower value catches more typos, and guesses more.
_LEAST_SIMILARITY = 0.72
# With more choices than this, a caller's own advice helps more than a list.
_FEW_CHOICES = 8


class GreensimError(Exception):
    """This is the base class of every error that greensim raises on purpose."""


class InputError(GreensimError, ValueError):
    """A file, key or argument is wrong. The message says where, and how to fix it."""


class ControllerError(GreensimError):
    """A controller or another plug-in raised an exception, or returned something malformed."""


class RuleError(ControllerError):
    """A user's rule raised an exception, or returned something malformed."""


class GreensimWarning(UserWarning):
    """Something may be wrong or surprising, but greensim can go on."""


def warn(message: str) -> None:
    warnings.warn(message, GreensimWarning, stacklevel=3)


def nearest(word: object, choices: Iterable[str]) -> str | None:
    """Return the choice that `word` probably means: a very similar one, or one that it begins."""
    spelt, by_spelling = str(word).casefold(), {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(spelt, by_spelling, 1, _LEAST_SIMILARITY)
    near = near or [each for each in by_spelling if len(spelt) > 3 and each.startswith(spelt)]
    return by_spelling[near[0]] if near else None


def suggest(word: object, choices: Iterable[str], too_many: str | None = None) -> str:
    """Return a sentence that offers the choice nearest to a mistyped word, or lists the choices.

    If no choice is near and there are too many to list, the sentence is `too_many`, if given.
    """
    options = list(choices)
    if near := nearest(word, options):
        return f"Did you mean {near!r}?"
    if not options:
        return "There is none to choose from."
    if too_many and len(options) > _FEW_CHOICES:
        return too_many
    return f"Choose from: {', '.join(options[:30])}{', ...' if len(options) > 30 else ''}."


def missing_extra(what: str, extra: str) -> str:
    return (
        f"{what} needs the {extra!r} extra. In a checkout of greensim, run: "
        f'pip install ".[{extra}]"'
    )


def unwrapped(error: BaseException) -> BaseException:
    """SimPy raises a copy of a process's exception, with the original as its cause."""
    while error.__cause__ is not None and type(error.__cause__) is type(error):
        if error.__cause__.args != error.args:
            break
        error = error.__cause__
    return error


def _is_ours(frame: traceback.FrameSummary) -> bool:
    folders = Path(frame.filename).parents
    return Path(__file__).parent in folders or folders[0].name == "simpy"


def blame(
    name: str, moment: str, error: BaseException, kind: str = "controller"
) -> ControllerError:
    """Make the error that reports a plug-in's exception, with its part of the traceback."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not _is_ours(frame)]
    mistake = isinstance(error, InputError)
    what = str(error) if mistake else f"{type(error).__name__}: {error}"
    lines = [f"{kind} {name!r} failed {moment}: {what}\n"]
    if theirs or not mistake:
        lines += ["Traceback (most recent call last):\n", *traceback.format_list(theirs or frames)]
    failure = (RuleError if kind == "rule" else ControllerError)("".join(lines).rstrip())
    failure.__cause__ = error
    return failure
