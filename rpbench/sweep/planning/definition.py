"""The column `definition_json`, from which a run can be repeated without its experiment file."""

import json
from collections.abc import Mapping

from rpbench.columns import Column, describe
from rpbench.components import Component
from rpbench.sweep.experiment.config import Experiment
from rpbench.sweep.experiment.instances import InstanceSource

describe(definition_json=Column("the run's components with their options, and its files, as JSON"))


def definition(
    experiment: Experiment, source: InstanceSource, used: Mapping[str, Component]
) -> str:
    """The instance's file and the plug-ins are named as in the experiment, relative to `folder`."""
    family = {name: value for name, value in source.family.spec().items() if name != "path"}
    components = {kind: component.spec() for kind, component in used.items()}
    plugins = [plugin.name for plugin in experiment.plugins]
    files = {"file": source.file_name, "plugins": plugins, "folder": str(experiment.folder)}
    has_files = source.file_name or plugins
    return json.dumps({"family": family, **components, **(files if has_files else {})})
