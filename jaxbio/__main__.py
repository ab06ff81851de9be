"""`python -m jaxbio`."""

from jaxbio.cli import main

if __name__ == "__main__":
    main()
