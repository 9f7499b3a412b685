"""Run a notebook, and make its outputs fit for a page that has no kernel and no network."""

from __future__ import annotations

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
import plotly.io
from nbclient import NotebookClient

PLOTLY = "application/vnd.plotly.v1+json"
WIDGET = "application/vnd.jupyter.widget-view+json"
WIDGET_STATE = "application/vnd.jupyter.widget-state+json"
SECONDS_FOR_A_CELL = 300


def execute(source: Path) -> None:
    """Replace the file by its executed form."""
    notebook = nbformat.read(source, as_version=4)
    with TemporaryDirectory() as folder:
        NotebookClient(
            notebook,
            timeout=SECONDS_FOR_A_CELL,
            resources={"metadata": {"path": folder}},
            extra_arguments=["--InlineBackend.figure_formats=retina", "--log-level=ERROR"],
        ).execute()
    widgets = notebook.metadata.pop("widgets", {}).get(WIDGET_STATE, {}).get("state", {})
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # A picture's preview leaves an empty output behind.
            cell.outputs = [_frozen(o, widgets, source) for o in cell.outputs if o.get("data") != {"text/plain": ""}]
    if not any("image/png" in o.get("data", {}) for cell in notebook.cells for o in cell.get("outputs", [])):
        raise SystemExit(f"{source.name} shows no picture")
    nbformat.write(notebook, source)


def _frozen(output: Any, widgets: dict[str, Any], source: Path) -> Any:
    if output.get("name") == "stderr":
        raise SystemExit(f"{source.name} gives a warning: {output.text}")
    data = output.get("data", {})
    if PLOTLY in data:
        html = plotly.io.to_html(data[PLOTLY], full_html=False, include_plotlyjs="../_static/plotly.min.js")
    elif WIDGET in data:
        picture = _picture(data[WIDGET]["model_id"], widgets)
        html = f'<p><em>In Jupyter, sliders and fields stand beside this picture.</em></p><img width="500" src="{picture}">'
    else:
        return output
    return nbformat.v4.new_output("display_data", {"text/html": html})


def _picture(box: str, widgets: dict[str, Any]) -> str:
    """The image in the box of `explore`, as a data address."""
    children = [widgets[child.removeprefix("IPY_MODEL_")] for child in widgets[box]["state"]["children"]]
    (image,) = [child for child in children if child["model_name"] == "ImageModel"]
    return f"data:image/png;base64,{image['buffers'][0]['data']}"
