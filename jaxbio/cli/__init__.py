"""The `jaxbio` command: thin commands over the public API."""

from jaxbio.cli.app import main

__all__ = ["main"]
