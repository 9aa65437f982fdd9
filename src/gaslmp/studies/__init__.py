"""Many clearings of one network, kept as tables in a folder."""

from gaslmp.studies.finished import Study
from gaslmp.studies.run import study

__all__ = ["Study", "study"]
