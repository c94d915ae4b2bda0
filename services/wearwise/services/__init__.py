"""What the product does, a module or folder per noun."""
