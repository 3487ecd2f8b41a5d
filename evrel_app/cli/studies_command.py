"""``evrel studies``: list and export what this computer's dashboard has saved."""

import datetime
import itertools
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from evrel_app.cli import options, terminal
from evrel_app.present.columns import file_name
from evrel_core.base import InputError
from evrel_core.drafts import is_complete
from evrel_core.files import format_draft, write_file


def studies(
    data_dir: options.DataDirOption = None,
    export: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each study to a file in this folder.")
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """List or export the studies that the dashboard has saved."""
    from evrel_app.storage import FILE_NAME, OWNER_KEY_PARAMETER, Database, Ownership, StudyStore, default_data_dir

    folder = (data_dir or default_data_dir()).expanduser()
    rows: list[dict[str, Any]] = []
    link = ""
    if (folder / FILE_NAME).is_file():
        with closing(Database(folder)) as database:
            library = StudyStore(database, "", role="owner")
            link = f"/?{OWNER_KEY_PARAMETER}={Ownership(database).key()}"
            for entry in library.entries():
                saved = library.read(entry.id)
                if not saved:
                    continue
                used = datetime.datetime.fromtimestamp(entry.used).astimezone().isoformat(timespec="seconds")
                row = {"title": entry.title, "id": entry.id, "used": used, "complete": is_complete(saved.draft)}
                if export:
                    row["file"] = str(_export(export, entry.title, format_draft(saved.draft).encode()))
                rows.append(row)
    if as_json:
        terminal.print_json({"studies": rows})
    elif not rows:
        print(terminal.printable(f"No studies are saved in {folder}"))
    else:
        columns = {
            "Title": [row["title"] or "Untitled study" for row in rows],
            "Last used": [f"{datetime.datetime.fromisoformat(row['used']):%Y-%m-%d %H:%M}" for row in rows],
            "State": ["complete" if row["complete"] else "unfinished" for row in rows],
        }
        if export:
            columns["File"] = [row["file"] for row in rows]
        terminal.print_table(columns)
        print(f"To see all these studies in a browser, add {link} to the dashboard's address.")


def _export(folder: Path, title: str, content: bytes) -> Path:
    """Write under the first name that replaces no other file."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        endings = itertools.chain([".toml"], (f"-{number}.toml" for number in itertools.count(2)))
        paths = (folder / file_name(title, ending) for ending in endings)
        path = next(path for path in paths if not path.exists() or path.read_bytes() == content)
    except OSError as error:
        raise InputError(f"this folder cannot be used ({error.strerror}). Choose another.", ("--export",)) from None
    write_file(path, content, "--export")
    return path
