"""Many units, from shared settings and a table with a row for each (Gao 2016, chapter 3)."""
