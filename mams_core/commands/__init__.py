"""What the `mams` commands do, once `cli` has read their arguments."""
