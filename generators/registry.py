"""The built-in methods, by the name that a target expression uses."""

from .continuous import derived, inversion, mixtures, normal, rejection, samples, vectors
from .discrete import closed_forms, recurrences, tables
from .method import methods_in

_DISCRETE = (tables, closed_forms, recurrences)
_CONTINUOUS = (inversion, derived, samples, mixtures, rejection, normal, vectors)
BUILTINS = methods_in(*_DISCRETE, *_CONTINUOUS)
