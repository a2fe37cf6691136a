"""Users' code: loading `file.py:name` and `module:name`, pickling it, and describing its errors."""

import ctypes
import hashlib
import importlib
import importlib.util
import inspect
import io
import marshal
import os
import re
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from . import watch
from .errors import DrawcheckError, nearest, plain_interrupts
from .result import InputFile

_REFERENCE = re.compile(r"(?P<where>.+?\.py|[\w.]+):(?P<what>[^\W\d][\w.]*(?:\(.*\))?)", re.DOTALL)
_LIBRARY_FOLDERS = tuple({sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib")})
# drawcheck's own folders, whose lines are never shown as the user's.
_OWN_FOLDERS = ("cli", "generators", "pytest_plugin", "validation")
_FRAME = re.compile(r'^  File "(.*)", line (\d+) in (.*)$', re.MULTILINE)
# How faulthandler writes what is not ASCII. It leaves the backslashes of a Windows path alone.
_ESCAPE = re.compile(r"\\(x[89a-f][0-9a-f]|u[0-9a-f]{4}|U000[0-9a-f]{5})")

# The folders that references were loaded from. Their modules travel to workers by value.
_folders: set[Path] = set()
_last_folder: Path | None = None


@dataclass(frozen=True)
class Reference:
    """A file or module, and the expression that names something in it."""

    where: str
    what: str

    @staticmethod
    def parse(text: str) -> "Reference | None":
        match = _REFERENCE.fullmatch(text.strip())
        return Reference(match["where"], match["what"]) if match else None

    def load(self, name: str, base: Path) -> Any:
        """The object called `name`. Paths and top-level modules are looked for in `base`."""
        if self.where.endswith(".py"):
            found: Any = _import_file(base / self.where)
        else:
            found = _import_module(self.where, base)
        for part in name.split("."):
            # A module may load its members only when they are asked for.
            with blamed_on(f"loading {name} from {self.where}"):
                there = hasattr(found, part)
            if not there:
                offers = nearest(part, (n for n in dir(found) if not n.startswith("_")))
                raise DrawcheckError(f"{self.where} has no {name!r}.{offers}")
            found = getattr(found, part)
        return found

    def inputs(self, base: Path) -> tuple[InputFile, ...]:
        if not self.where.endswith(".py"):
            return ()
        digest = hashlib.sha256((base / self.where).read_bytes()).hexdigest()
        return (InputFile(self.where, digest),)


def describe(error: BaseException) -> str:
    """The exception, with the deepest line that is the user's own."""
    if isinstance(error, SyntaxError):
        line = (error.text or "").strip()
        return f"SyntaxError: {error.msg} ({error.filename}, line {error.lineno}: {line})"
    frames = [
        traceback.FrameSummary(frame.f_code.co_filename, line, frame.f_code.co_name)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith(("drawcheck.", "contextlib"))
        and not frame.f_code.co_filename.startswith("<frozen")
    ]
    own = [frame for frame in frames if _is_users(frame.filename)] or frames[:1]
    text = f"{type(error).__name__}: {error!s:.2000}".removesuffix(": ")
    return f"{text} ({_place(own[-1])})" if own else text


def _is_users(file: str) -> bool:
    is_source = file.endswith(".py") and Path(file).is_absolute()
    return is_source and not file.startswith(_LIBRARY_FOLDERS)


def _place(frame: traceback.FrameSummary) -> str:
    if not frame.line:
        return f"in {frame.name}, line {frame.lineno}"
    return f"{frame.filename}, line {frame.lineno}: {frame.line}"


def line_in(stacks: str, outermost: str) -> str | None:
    """The user's deepest line in what `faulthandler` wrote, among calls made from `outermost`."""
    ours = (*(f"{Path(__file__).parents[2] / part}{os.sep}" for part in _OWN_FOLDERS), "<frozen")
    threads = sorted(stacks.split("Thread 0x"), key=lambda text: "Current thread" not in text)
    frames = []
    for thread in threads:
        for file, line, name in _FRAME.findall(thread.rpartition("Current thread")[2]):
            file = _ESCAPE.sub(lambda found: chr(int(found[0][2:], 16)), file)
            if file == outermost:
                break
            if not file.startswith(ours):
                frames.append(traceback.FrameSummary(file, int(line), name))
    own = (f for f in frames if _is_users(f.filename) or f.filename.startswith("<"))
    return next(map(_place, own), None)


@contextmanager
def blamed_on(who: str, timed: bool = True) -> Iterator[None]:
    """One call of users' code: it has the timeout, and an exception shows the user's line.

    `who` also takes the blame if a supervised process dies meanwhile.
    """
    if (shown := watch.current) is not None:
        shown.enter(who, timed)
    try:
        with plain_interrupts():
            yield
    except DrawcheckError:
        raise
    except (Exception, SystemExit) as error:
        raise DrawcheckError(f"{who} raised {describe(error)}") from error
    finally:
        if shown is not None:
            shown.leave(timed)


def _home(module: ModuleType) -> Path | None:
    """The user's folder that a module was imported from, if any."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not isinstance(file, str) or module.__name__.startswith(("drawcheck.", "__")):
        return None
    depth = module.__name__.count(".") + file.endswith("__init__.py")
    parents = Path(file).parents
    return parents[depth] if depth < len(parents) and parents[depth] in _folders else None


def _loaded_modules() -> list[ModuleType]:
    """The modules that came from users' folders."""
    return [module for module in list(sys.modules.values()) if _home(module)]


def _picks_its_class(kind: type) -> bool:
    """Whether it is a SciPy law of the new style with a `__new__` of its own."""
    return (
        hasattr(kind, "icdf")
        and inspect.isfunction(kind.__new__)
        and kind.__module__.startswith("scipy.")
    )


def pack(thing: object, with_modules: bool = True) -> bytes | None:
    """Pickle something, or give None if it cannot be.

    The user's own modules are included, so that the other process need not find them, unless
    `with_modules` is false.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: object) -> object:
            # cloudpickle would drop the name of the code's file, which errors show.
            if isinstance(part, CodeType):
                return marshal.loads, (marshal.dumps(part),)
            if isinstance(part, ctypes.CDLL):
                raise TypeError("a library's handle means nothing in another process")
            # SciPy's Normal comes back from a plain pickle as a standard normal, since its
            # `__new__` picks that class when it is given no parameters.
            if _picks_its_class(type(part)):
                return object.__new__, (type(part),), vars(part)
            return super().reducer_override(part)

    # A module of tests, which pytest has rewritten, may have a name that cannot be imported.
    tests = [
        module
        for module in list(sys.modules.values())
        if type(module) is ModuleType and "@pytest_ar" in vars(module)
        if _is_users(module.__file__ or "") and not module.__name__.startswith("drawcheck.")
    ]
    modules = {
        m for m in (*_loaded_modules(), *tests) if with_modules and m.__name__ in sys.modules
    }
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        Pickler(packed := io.BytesIO()).dump(thing)
        return packed.getvalue()
    except Exception:  # Pickling runs users' code, which may raise anything.
        return None
    finally:
        for module in modules:
            with suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)


def _add_to_path(folder: Path) -> None:
    """Let imports find the folder's modules, even where another folder has the same names."""
    global _last_folder
    importlib.invalidate_caches()
    # A hunt loads its target a thousand times, and the search below is slow.
    if folder == _last_folder and str(folder) in sys.path:
        return
    _last_folder = folder
    for module in _loaded_modules():
        top = module.__name__.partition(".")[0]
        if _home(module) != folder and ((folder / f"{top}.py").exists() or (folder / top).is_dir()):
            sys.modules.pop(module.__name__, None)
    if str(folder) in sys.path[1:]:
        sys.path.remove(str(folder))
    # After the standard library, so that a user's `random.py` cannot break the harness.
    place = max(
        (i + 1 for i, entry in enumerate(sys.path) if entry.endswith(("lib-dynload", "DLLs"))),
        default=0,
    )
    sys.path.insert(place, str(folder))
    if not str(folder).startswith(_LIBRARY_FOLDERS):
        _folders.add(folder)


def _import_module(name: str, base: Path) -> ModuleType:
    _add_to_path(base.resolve())
    with blamed_on(f"importing {name}"):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if error.name and f"{name}.".startswith(f"{error.name}."):
                offers = nearest(name, (path.stem for path in base.glob("*.py")))
                raise DrawcheckError(f"there is no module named {name!r}.{offers}") from None
            raise


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        offers = nearest(path.name, (other.name for other in path.parent.glob("*.py")))
        raise DrawcheckError(f"no such file: {path}.{offers}")
    path = path.resolve()
    root, parts = path.parent, [path.stem]
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root, parts = root.parent, [root.name, *parts]
    _add_to_path(path.parent)
    if len(parts) > 1:
        return _import_module(".".join(parts), root)
    name = path.stem
    if not name.isidentifier() or _origin(name) != path:
        name = "user_" + hashlib.sha256(bytes(path)).hexdigest()[:16]
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        assert spec.loader is not None
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            with blamed_on(f"importing {path.name}"):
                spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _origin(name: str) -> Path | None:
    """The file that a plain `import name` would give."""
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:
        return None
    return Path(spec.origin) if spec and spec.origin else None
