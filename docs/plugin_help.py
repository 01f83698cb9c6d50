"""Shows the reference what `help` shows: a plugin gets its docstring and options at import."""

from __future__ import annotations

import inspect
from typing import Any

import griffe


class PluginHelp(griffe.Extension):
    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        decorators = getattr(obj, "decorators", [])
        if not any(d.callable_path.endswith(".plugin_of") for d in decorators):
            return
        plugin = griffe.dynamic_import(obj.path)
        obj.docstring = griffe.Docstring(plugin.__doc__, parent=obj)
        parameters = (obj["__init__"] if obj.is_class else obj).parameters
        del parameters["options"]
        keyword = griffe.ParameterKind.keyword_only
        for name, option in inspect.signature(plugin).parameters.items():
            if name not in parameters:
                default = None if option.default is option.empty else repr(option.default)
                parameters.add(griffe.Parameter(name, kind=keyword, default=default))
