"""What is independent in a record, and so how it is dealt into folds. Start at `grouping`."""
