"""Questions about a design. Each study returns a table or a small result."""
