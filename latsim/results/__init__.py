"""What a solver hands back, and the labels that say what each number is the result of."""
