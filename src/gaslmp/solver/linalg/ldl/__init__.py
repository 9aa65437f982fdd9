"""A sparse LDLᵀ factorisation without pivoting, for quasi-definite matrices.

Such a matrix can be factorised in any order (Vanderbei, *Symmetric quasidefinite matrices*, 1995),
so the order and the pattern are worked out once and serve every iteration.
"""
