"""What is asked (Trial), what is run (Design) and how it behaves (results)."""
