"""Text tables as people save them: encodings, separators, headers and rows."""
