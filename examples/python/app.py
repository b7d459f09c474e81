"""A Credence plugin in Python: it restricts a `next` parameter that leads to another site.

    pip install componentize-py
    componentize-py -d ../../wit -w plugin componentize app -o plugin.wasm
"""

import time
from urllib.parse import parse_qsl, urlsplit

from componentize_py_types import Err
from wit_world import exports
from wit_world.imports.description import Capabilities, Condition, Detection, Phase, PluginManifest
from wit_world.imports.types import Decision, HandlerOutput


class Handlers(exports.Handlers):
    def manifest(self) -> PluginManifest:
        detection = Detection(
            name="open-redirect",
            phases=[Phase.DECIDE],
            reads=["host", "query"],
            triggers=[[Condition(test="contains", fields=["decoded:query"], values=["next"])]],
            counters=[],
            capabilities=Capabilities(state=None, http=[], env=[]),
            labels=[],
        )
        return PluginManifest(version="1.0.0", detections=[detection], labels=[])

    def init(self) -> None:
        pass

    def decide(self, detection: int, fields: list[tuple[str, str]]) -> HandlerOutput:
        request = dict(fields)
        for name, target in parse_qsl(request.get("query", "")):
            # Browsers read a backslash as a slash.
            host = urlsplit(target.replace("\\", "/")).hostname if name == "next" else None
            if host and host != request.get("host"):
                print(f"a redirect to {host} at {int(time.time())}")  # goes to the plugin's log
                evidence = ("credence:evidence", f"query:next\0{target}")
                return HandlerOutput(labels=[evidence], decision=Decision(0, 0.9, 0.1), tags=["open-redirect"])
        return HandlerOutput(labels=[], decision=Decision(0, 0, 1), tags=[])

    # The host calls only the phases that the manifest lists.
    def enrich(self, detection, fields):
        raise Err("not a phase of this plugin")

    def decide_response(self, detection, fields):
        raise Err("not a phase of this plugin")

    def feedback(self, detection, fields, verdict):
        raise Err("not a phase of this plugin")
