"""What a value or a function holds, whatever it prints like. This layer imports no other."""
