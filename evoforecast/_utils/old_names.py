"""The modules of release 0.3, which its pickles name. Each stands for the module that has its content now."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace

_MOVED = {
    "errors": "_utils.errors",
    "series": "data.series",
    "reading": "data.reading",
    "cleaning": "models.cleaning",
    "inputs": "models.features",
    "networks": "models.networks",
    "presets": "models.presets",
    "committees": "ensemble.committees",
    "evaluation": "selection",
    "evaluation.quantiles": "ensemble.quantiles",
    "planning": "selection.planning",
    "fitted.ensemble": "ensemble.ensemble",
    "fitted.member": "models.contract.member",
    "fitted.reconciler": "ensemble.reconciler",
}
_RESHAPED = {
    "fitted.history": ["History"],
    "fitted.series_model": ["DataSource", "SeriesModel"],
    "reading.conventions": ["Conventions"],
    "reading.memory": ["SourceMemory"],
}
"""These classes have other fields now. They open as bare attributes, from which the model is rebuilt."""


class _OldModules(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, *_: object) -> ModuleSpec | None:
        package, _dot, name = fullname.partition(".")
        prefixes = [old for old in _MOVED if f"{name}.".startswith(f"{old}.")]
        if package != "evoforecast" or not (prefixes or name in _RESHAPED):
            return None
        new = None if name in _RESHAPED else f"{package}.{_MOVED[prefixes[-1]]}{name.removeprefix(prefixes[-1])}"
        return ModuleSpec(fullname, self, loader_state=new, is_package=True)

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        if new := module.__spec__.loader_state:
            content = vars(importlib.import_module(new))
            vars(module).update({name: value for name, value in content.items() if not name.startswith("__")})
        else:
            vars(module).update(dict.fromkeys(_RESHAPED[module.__name__.partition(".")[2]], SimpleNamespace))


def keep_old_names() -> None:
    """Let the old modules be imported. Python asks for them last, so a real module always wins."""
    sys.meta_path.append(_OldModules())
