"""Keep pandas from being imported by the commands that do not need it."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


class PandasOnDemand:
    """An import hook that keeps pyarrow from importing pandas before anything else has.

    pyarrow imports pandas when it makes its first array, only to see whether it was given a Series.
    That takes a fifth of a short run, and most commands never use pandas. So pyarrow is made to
    look while pandas is hidden, and to look again once pandas has been imported.

    Its C++ half never looks again, and so does not know `pd.NA` or `pd.NaT` among Python objects.
    `files.tables.typed.arrow_array` masks those itself.
    """

    _hidden = False

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name == "pandas" and self._hidden:
            raise ModuleNotFoundError(name=name)
        then = {"pyarrow": self._look_without_pandas, "pandas": self._look_again}.get(name)
        spec = PathFinder.find_spec(name, path) if then else None
        if then is None or spec is None or spec.loader is None:
            return None
        execute = spec.loader.exec_module

        def execute_and_follow_up(module: ModuleType) -> None:
            execute(module)
            then()

        spec.loader.exec_module = execute_and_follow_up  # type: ignore[method-assign]
        return spec

    def _look_without_pandas(self) -> None:
        if "pandas" not in sys.modules:
            self._hidden = True
            try:
                sys.modules["pyarrow"].array([0])
            finally:
                self._hidden = False

    def _look_again(self) -> None:
        if pyarrow := sys.modules.get("pyarrow"):
            pyarrow.array([0]).to_pandas()
