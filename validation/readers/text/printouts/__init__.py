"""Arrays as languages and consoles print them."""
