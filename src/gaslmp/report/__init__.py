"""How an answer is shown: a `Report` of each kind, and the forms that every report can take."""
