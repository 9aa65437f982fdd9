"""Many clearings of one network, kept as tables in a folder."""

from gaslmp.studies.folder import Study
from gaslmp.studies.run import study

__all__ = ["Study", "study"]
