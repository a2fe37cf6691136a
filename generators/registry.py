"""The built-in methods, by the name that a target expression uses."""

from .method import Method

BUILTINS: dict[str, type[Method]] = {}
