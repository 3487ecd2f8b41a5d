"""``evrel app``: open the dashboard."""

from typing import Annotated

import typer

from evrel_app.cli import options
from evrel_core import BlackBox
from evrel_core.base import InputError


@options.including("load_black_box", options.load_black_box)
def app(
    load_black_box: options.Deferred[BlackBox | None],
    study: Annotated[str | None, typer.Argument(metavar="[STUDY]", help=options.STUDY_HELP)] = None,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="The port. Default: the first free port from 8501 upwards.")
    ] = None,
    share: Annotated[bool, typer.Option("--share", help="Let others on the network connect, for a workshop.")] = False,
    address: Annotated[
        str | None,
        typer.Option(
            metavar="HOST|URL", help="With --share: the address to use in links. Default: detected automatically."
        ),
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(metavar="IP", help="With --share: listen only on this network interface. Default: all."),
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    data_dir: options.DataDirOption = None,
) -> None:
    """Open the dashboard."""
    opened = options.load_study(study) if study else None
    black_box = load_black_box()
    if (address or listen) and not share:
        raise InputError("--address and --listen let others connect. Give --share too, if you want that.")
    from evrel_app.launch import serve
    from evrel_app.web.network import sharing

    shared = sharing(address, listen) if share else None
    serve(study=opened, black_box=black_box, port=port, open_browser=not no_browser, data_dir=data_dir, sharing=shared)
