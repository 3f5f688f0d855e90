"""First prices and first plans. No proof rests on them."""
