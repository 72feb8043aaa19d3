"""The tests that every method must pass. They ship with the package, for the methods that users write."""
