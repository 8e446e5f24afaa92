"""Execute every notebook at the quick profile, and save nbval's references and the verdicts."""

import json
import shutil
from pathlib import Path

import nbformat

from lossnets._installation import ROOT
from lossnets._validation.arguments import job_count
from lossnets_book.building.execute import execute
from lossnets_book.building.page import tidied
from lossnets_book.notebooks import configured, tags

GOLDEN = Path(__file__).with_name("golden")


def main():
    notebooks, work = configured(ROOT, "quick", (), {}), ROOT / "_build"
    execute(notebooks, work, job_count(), None)
    shutil.rmtree(GOLDEN, ignore_errors=True)
    for notebook in notebooks:
        node = tidied(nbformat.read(notebook.executed(work), 4))
        # What nbval does not compare stays out of the repository.
        for cell in node.cells:
            if "nbval-ignore-output" in tags(cell):
                cell.outputs = []
            for output in cell.get("outputs", ()):
                if "image/png" in output.get("data", {}):
                    output.data["image/png"] = ""
        path = GOLDEN / f"{notebook.name}.ipynb"
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(node, path)
    verdicts = {notebook.name: notebook.verdicts(work) for notebook in notebooks}
    text = json.dumps(verdicts, indent=1, ensure_ascii=False)
    (GOLDEN / "verdicts.json").write_text(f"{text}\n", "utf-8")


if __name__ == "__main__":
    main()
