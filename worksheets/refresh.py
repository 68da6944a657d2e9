"""Run the notebooks and save their outputs: ``python worksheets/refresh.py [NOTEBOOK ...]``."""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

_KERNEL = {
    "argv": [sys.executable, "-m", "sage.repl.ipython_kernel", "-f", "{connection_file}"],
    "display_name": "SageMath",
    "language": "sage",
}


def execute(path: Path) -> Any:
    """Return the notebook with new outputs, from a SageMath kernel in the running Python."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sagemath").mkdir()
        Path(folder, "sagemath", "kernel.json").write_text(json.dumps(_KERNEL))
        manager = AsyncKernelManager(
            kernel_name="sagemath",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[folder]),
            transport="ipc",
            ip=str(Path(folder, "socket")),
        )
        client = NotebookClient(notebook, manager, timeout=600, record_timing=False)
        client.execute(cwd=folder, cleanup_kc=True)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = _tidy(cell.outputs)
    return notebook


def _tidy(outputs: list[Any]) -> list[Any]:
    """Drop progress bars and join printed text, as both depend on the machine's speed."""
    kept: list[Any] = []
    for output in outputs:
        stream = output.get("name")
        if stream == "stderr" and ("\r" in output.text or not output.text.strip()):
            continue
        if stream and kept and kept[-1].get("name") == stream:
            kept[-1].text += output.text
        else:
            kept.append(output)
    return kept


if __name__ == "__main__":
    for each in list(map(Path, sys.argv[1:])) or sorted(Path(__file__).parent.glob("*.ipynb")):
        nbformat.write(execute(each), each)
