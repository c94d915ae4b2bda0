"""The routes, a module for each noun. The name of a route's function is its operation id, and must not change."""
