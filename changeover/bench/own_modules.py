"""The modules that a user's solver imports: found and read once, and then imported from that text wherever it runs."""

import ast
import hashlib
import importlib
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import resolve_name, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

_PROVIDED = sys.stdlib_module_names | {"changeover", "__main__"}
"""These neither travel nor count in a run's key."""
_IMPORTING = ("import_module", "__import__")


class _File(NamedTuple):
    """A module's path and bytes. A package has the `folders` of its modules, and perhaps no file."""

    path: str | None
    content: bytes
    folders: list[str] | None

    @property
    def is_compiled(self) -> bool:
        return self.path is not None and not self.path.endswith(".py")


class OwnModules(MetaPathFinder, Loader):
    """Python's own import would keep a module, or its bytecode, after its file has changed.

    A name is looked for among the installed packages, then in the `folders`, and then wherever Python looks.
    """

    def __init__(self, folders: Iterable[Path] = ()) -> None:
        importlib.invalidate_caches()
        self._folders = [str(folder) for folder in folders]
        self._files: dict[str, _File] = {}
        self._libraries: dict[str, str] = {}
        self._sought: set[str] = set()
        self._loaded: dict[str, ModuleType] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_loaded": {}}

    def fingerprint(self) -> list[tuple[str, str]]:
        """Changes with the content of any of the modules, and not with where they lie."""
        own = {name: hashlib.sha256(file.content).hexdigest() for name, file in self._files.items()}
        return sorted((self._libraries | own).items())

    def finds(self, package: str, folder: Path) -> bool:
        """Whether the name of a package leads to this folder, and not to one that is installed."""
        spec = self._spec(package)
        return spec is not None and not _is_installed(spec) and str(folder) in (spec.submodule_search_locations or ())

    def add(self, name: str) -> None:
        """Take in a module with its packages and all that they import. A name that is no module is passed over."""
        waiting = [name]
        while waiting:
            parts = waiting.pop().split(".")
            for each in (".".join(parts[: k + 1]) for k in range(len(parts))):
                if each not in self._sought:
                    self._sought.add(each)
                    waiting += self._take(each)

    def add_file(self, name: str, path: Path) -> None:
        """Add a file that is to be imported under this name."""
        self._sought.add(name)
        for other in self._keep(name, _File(str(path), path.read_bytes(), None)):
            self.add(other)

    def add_missing(self) -> None:
        """Look again for what was not found, since a module may have added to `sys.path` as it was loaded."""
        missing = self._sought - self._files.keys() - self._libraries.keys()
        self._sought -= missing
        for name in sorted(missing):
            self.add(name)

    def _take(self, name: str) -> list[str]:
        """Returns the names that the module imports."""
        spec = self._spec(name)
        if spec is None:
            return []
        if _is_installed(spec):
            self._libraries[name] = _release(name, spec)
            return []
        path, folders = spec.origin if spec.has_location else None, spec.submodule_search_locations
        content = Path(path).read_bytes() if path and Path(path).is_file() else None
        if path and content is None:  # It lies in an archive, from which only Python's own import reads.
            self._libraries[name] = hashlib.sha256(getattr(spec.loader, "get_data", str.encode)(path)).hexdigest()
            return []
        return self._keep(name, _File(path, content or b"", None if folders is None else list(folders)))

    def _keep(self, name: str, file: _File) -> list[str]:
        self._files[name] = file
        if file.path is None or file.is_compiled:
            return []
        package = name if file.folders is not None else name.rpartition(".")[0]
        return list(_imports(file.content, package, Path(file.path).parent))

    def _spec(self, name: str) -> ModuleSpec | None:
        package, _, last = name.rpartition(".")
        if package:
            folders = self._files[package].folders if package in self._files else None
            return PathFinder.find_spec(last, folders) if folders else None
        if not name or name in _PROVIDED:
            return None
        finders = (finder for finder in sys.meta_path if not isinstance(finder, OwnModules))
        usual = next(filter(None, (finder.find_spec(name, None) for finder in finders)), None)
        if usual and _is_installed(usual):
            return usual
        return PathFinder.find_spec(name, [*self._folders, *sys.path]) or usual

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        """Python's import asks this. What a library imports does not count, unless it is the user's own."""
        if name not in self._files and (spec := self._spec(name)) and not _is_installed(spec):
            self._sought.discard(name)
            self.add(name)
        if (file := self._files.get(name)) is None:
            return None
        if file.is_compiled:
            return spec_from_file_location(name, file.path)
        spec = ModuleSpec(name, self, origin=file.path)
        spec.submodule_search_locations, spec.has_location = file.folders, file.path is not None
        return spec

    def exec_module(self, module: ModuleType) -> None:
        """Run a module's text as it was read."""
        file = self._files[module.__name__]
        exec(compile(file.content, file.path or module.__name__, "exec", dont_inherit=True), vars(module))

    @contextmanager
    def imported(self) -> Iterator[None]:
        """A context in which imports give these modules. Other modules of the same names are set aside meanwhile."""
        aside, path = self._unload(), list(sys.path)
        sys.modules.update(self._loaded)
        sys.meta_path.insert(0, self)
        sys.path += self._folders  # For the processes that a solver starts.
        try:
            yield
        finally:
            sys.path[:] = [folder for folder in sys.path if folder in path or folder not in self._folders]
            sys.meta_path.remove(self)
            self._loaded = self._unload()
            sys.modules.update(aside)

    def _unload(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in self._files}


def is_own(module: ModuleType) -> bool:
    """Whether a module comes from a file of the user's, and so may be missing where a solver runs."""
    file = getattr(module, "__file__", None)
    return bool(file and module.__name__.partition(".")[0] != "changeover" and not _lies_installed(file))


def _lies_installed(path: str) -> bool:
    folders = (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))
    return "site-packages" in Path(path).parts or any(map(Path(path).is_relative_to, folders))


def _is_installed(spec: ModuleSpec) -> bool:
    places = [spec.origin] if spec.has_location and spec.origin else spec.submodule_search_locations or ()
    return all(map(_lies_installed, places))


def _release(name: str, spec: ModuleSpec) -> str:
    """Changes with an installed package: with the checksums that its installer has listed, and with its first file."""
    digest = hashlib.sha256(Path(spec.origin).read_bytes() if spec.origin and Path(spec.origin).is_file() else b"")
    for distribution in sorted(_distributions().get(name, ())):
        with suppress(metadata.PackageNotFoundError):
            lines = (metadata.distribution(distribution).read_text("RECORD") or "").splitlines()
            listed = sorted(line for line in lines if line.startswith(f"{name}/") and ".pyc," not in line)
            digest.update(repr((metadata.version(distribution), listed)).encode())
    return digest.hexdigest()


_distributions = cache(metadata.packages_distributions)


def _imports(text: bytes, package: str, folder: Path) -> Iterator[str]:
    """All that a text may import, in its functions too. Where it works a name out, that is any module beside it."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # Importing it will say so.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from imported_names("." * node.level + (node.module or ""), [own.name for own in node.names], package)
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", getattr(node.func, "id", "")) in _IMPORTING:
            given = getattr(node.args[0], "value", None) if node.args else None
            yield from imported_names(given, (), package) if isinstance(given, str) else _beside(folder, package)


def imported_names(module: str, members: Iterable[str], package: str) -> Iterator[str]:
    """The modules that `from module import members` may need, in a file of this package."""
    with suppress(ImportError):
        name = resolve_name(module, package)
        yield name
        yield from (f"{name}.{member}" for member in members)


def _beside(folder: Path, package: str) -> Iterator[str]:
    for file in sorted([*folder.glob("*.py"), *folder.glob("*/*.py")]):
        yield ".".join(filter(None, [package, *file.relative_to(folder).with_suffix("").parts])).removesuffix(
            ".__init__"
        )
