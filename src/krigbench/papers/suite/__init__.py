"""Study suite: which method is safe across datasets."""
