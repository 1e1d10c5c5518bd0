"""The LPs of a tree's nodes, with cuts on their futures, solved in compiled batches."""
