"""An intraday market again, in finer substeps and segments."""
