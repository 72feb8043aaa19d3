"""Dense, sparse and iterative linear algebra."""
