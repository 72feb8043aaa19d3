"""What the workflow's rules need to know: their files, their sizes, their code hashes. It is plain Python."""
