"""The former home of `uncertainty.PRIOR`."""

from jaxbio.inference.uncertainty import PRIOR

__all__ = ["PRIOR"]
