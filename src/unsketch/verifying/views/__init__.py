"""How the evidence of a check is shown: as lines of text, as JUnit XML, and as a page."""
