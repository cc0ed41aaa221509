"""One unit under random charging of electric vehicles (Gao 2016, sections 2.3 to 2.5)."""
