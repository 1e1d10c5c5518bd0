"""Variables, expressions and rows, single or in arrays, and the way from them to a model."""
