"""The offline HTML reports of a solve and of a sweep."""
