"""The modules that users' policies and solvers import, which travel to workers as source."""

import ast
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType

from fastmec._own_code import is_installed, is_own

Sources = dict[str, tuple[str, bytes]]  # by module: its file, and what was in it


def gather(modules: Iterable[str], scripts: Iterable[Path]) -> Sources:
    """These modules, and all of the user's own that they or the scripts import."""
    sources: Sources = {}
    waiting = list(modules)
    for script in scripts:
        waiting += _imports(script.read_bytes(), package="")
    while waiting:
        name = waiting.pop()
        if name in sources or (file := _file_of(name)) is None:
            continue
        sources[name] = str(file), file.read_bytes()
        parent = name.rpartition(".")[0]
        waiting += _imports(sources[name][1], name if file.stem == "__init__" else parent)
        location = file.parent if file.stem == "__init__" else file
        while parent and parent not in sources and _file_of(parent) is None:
            folder = location.parents[name.count(".") - parent.count(".") - 1]
            sources[parent] = str(folder / "__init__.py"), b""  # a package without that file
            parent = parent.rpartition(".")[0]
        waiting.append(parent)
    return sources


class Importer(MetaPathFinder, Loader):
    """Serves gathered modules in a worker, ahead of whatever its disk has."""

    def __init__(self) -> None:
        self._sources: Sources = {}

    def offer(self, sources: Sources) -> None:
        """Forgets those imported so far, so that no run sees the globals that another left."""
        for name in *self._sources, *sources:
            sys.modules.pop(name, None)
        self._sources = sources

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if name not in self._sources:
            return None
        file = Path(self._sources[name][0])
        spec = ModuleSpec(name, self, origin=str(file))
        spec.has_location = True
        if file.stem == "__init__":
            spec.submodule_search_locations = [str(file.parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        file, source = self._sources[module.__name__]
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))


def _file_of(name: str) -> Path | None:
    if not name or name == "__main__" or not is_own(name):
        return None
    if name in sys.modules:
        files = [Path(getattr(sys.modules[name], "__file__", None) or "")]
    else:  # imported inside a function that has yet to run
        stems = [Path(root, *name.split(".")) for root in sys.path]
        files = [file for stem in stems for file in (stem / "__init__.py", stem.with_suffix(".py"))]
    found = [file.absolute() for file in files if file.suffix == ".py" and file.is_file()]
    return found[0] if found and not is_installed(str(found[0])) else None


def _imports(source: bytes, package: str) -> Iterator[str]:
    """Every name that may be a module. What cannot be imported is left for the run to report."""
    with suppress(SyntaxError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    module = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
