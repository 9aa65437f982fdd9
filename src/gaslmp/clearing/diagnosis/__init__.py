"""Why a market has no dispatch, and what would give it one."""
