"""Values to canonical ids and exact weights. These rules decide every stored hash."""
