"""Turns the models of other libraries into formulas. Each library is imported only when needed."""
