"""`jaxbio models`."""

from jaxbio.cli.console import say, show


def command() -> None:
    """List the bundled models."""
    from jaxbio.io.folders import bundled

    show({"Model": bundled()})
    say("Copy one to edit with: jaxbio init MODEL DIR")
