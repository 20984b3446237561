"""Run notebooks and save them with their outputs.

python tools/run_notebooks.py [NOTEBOOK ...]    (by default all of them)
"""

import os
import re
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config

FOLDER = Path(__file__).parents[1] / "notebooks"
CELL_TIMEOUT = 900
"""In seconds: three times what a whole notebook may take on two idle cores."""
WARNING = re.compile(r"^\S+\.py:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.M)
"""A warning as Python prints it: a temporary file's path, the message, and the line that caused it."""


def run(path):
    """The notebook with new outputs, less whatever differs from one machine or run to the next."""
    notebook = nbformat.read(path, as_version=4)
    with TemporaryDirectory() as private:
        sockets = {"transport": "ipc", "ip": f"{private}/kernel"} if os.name == "posix" else {}
        NotebookClient(
            notebook,
            config=Config(KernelManager=sockets),
            timeout=CELL_TIMEOUT,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": path.parent}},
        ).execute()
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.output_type == "stream":
                output.text = WARNING.sub(r"\1", output.text)
    return notebook


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or sorted(FOLDER.glob("*.ipynb"))):
        start = time.perf_counter()
        nbformat.write(run(path), path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s, {path.stat().st_size / 1000:.0f} KB")
