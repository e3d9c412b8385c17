"""GNU Radio Companion's own model of our blocks, for tests of descriptors and examples."""

from functools import cache
from pathlib import Path

import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

DESCRIPTORS = sorted((Path(__file__).parents[1] / "grc").glob("*.block.yml"))


@cache
def platform():
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    made = Platform(name="tests", prefs=gr.prefs(), version=gr.version(), version_parts=version)
    made.build_library()
    return made


def block_entry(name, block_id, **parameters):
    parameters = {key: str(value) for key, value in parameters.items()}
    states = {"coordinate": [8, 8], "rotation": 0, "state": "enabled"}
    return {"name": name, "id": block_id, "parameters": parameters, "states": states}


def document(name, blocks, connections=()):
    options = block_entry(name, "options", id=name, generate_options="no_gui", run_options="run")
    return {
        "options": {"parameters": options["parameters"], "states": options["states"]},
        "blocks": list(blocks),
        "connections": [list(connection) for connection in connections],
        "metadata": {"file_format": 1},
    }


def opened(content):
    flowgraph = platform().make_flow_graph()
    flowgraph.import_data(content)
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph


def write_wired(name, blocks, directory):
    """Writes a .grc in which each stream port of the blocks meets a null source or sink."""
    flowgraph = opened(document(name, blocks))
    ends, connections = [], []
    for block in map(flowgraph.get_block, [entry["name"] for entry in blocks]):
        for port in (*block.active_sinks, *block.active_sources):
            if port.domain == "message":
                kind = "blocks_message_debug" if port.is_source else "blocks_message_strobe"
                end = block_entry(f"end_{len(ends)}", kind)
                far = (end["name"], "store" if port.is_source else "strobe")
            else:
                kind = "blocks_null_sink" if port.is_source else "blocks_null_source"
                end = block_entry(f"end_{len(ends)}", kind, type=port.dtype, vlen=port.vlen)
                far = (end["name"], "0")
            near = (block.name, port.key)
            ends.append(end)
            connections.append((*near, *far) if port.is_source else (*far, *near))
    path = directory / f"{name}.grc"
    path.write_text(yaml.safe_dump(document(name, [*blocks, *ends], connections)))
    return path
