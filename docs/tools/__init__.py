"""What builds the manual's site and its generated pages. It is not installed with jaxbio."""
